// Secondary indexes by path: which keys a value has, uniqueness, and the limits.
#include "core/support/documents.h"

#include <fmt/format.h>

#include "core/applications/fixture.h"

namespace keyleaf::testing {
namespace {

class Documents : public Application {
 protected:
  Documents() { db->create(kDefaultIndex); }

  Result<IndexInfo> index_by(const std::string& path, KeyType type = KeyType::kBytes,
                             bool unique = false, std::string_view name = "by") {
    return (*db)->create_index(
        name, {.key_type = type, .on = std::string(kDefaultIndex), .path = path, .unique = unique});
  }
  Result<IndexInfo> unique_email() { return index_by("email", KeyType::kBytes, true); }
  static std::string with_email(std::string_view email) {
    return fmt::format(R"({{"email":"{}"}})", email);
  }
  Outcome try_email(std::int64_t key, std::string_view email) {
    return must(db->try_put(kDefaultIndex, key, with_email(email)));
  }

  // As in "Lima:1".
  Lines listed(const ScanOptions& range = {}) const {
    Lines lines;
    const auto text = [](const auto& held) { return fmt::format("{}", held); };
    for (const Listing& each : read_listings(db->index("by"), range)) {
      lines.push_back(std::visit(text, each.key) + ':' + std::visit(text, each.base_key));
    }
    return lines;
  }

  // The keys that one value has, whether it comes before the index or after.
  Lines keys_in(const std::string& value, const std::string& path, KeyType type = KeyType::kBytes) {
    put(1, value);
    must(index_by(path, type));
    Lines built = listed();
    db->erase(kDefaultIndex, 1);
    put(1, value);
    EXPECT_EQ(listed(), built);
    EXPECT_EQ(db->index("by").stats().left_out, built.empty() ? 1 : 0);
    EXPECT_THAT(db->problems(), IsEmpty());
    must((*db)->drop_index("by"));
    for (std::string& line : built) line.resize(line.size() - 2);
    return built;
  }

  static std::string array_of(std::size_t count) {
    std::string array = "[0";
    for (std::size_t number = 1; number < count; ++number) array += fmt::format(",{}", number);
    return array + ']';
  }
};

TEST_F(Documents, APathLeadsThroughObjectsAndEveryElementOfArrays) {
  EXPECT_THAT(keys_in(R"({"a": {"b": "x"}})", "a.b"), ElementsAre("x"));
  EXPECT_THAT(keys_in(R"({"a": [{"b": ["y", "x"]}, {"b": "x"}, 3]})", "a.b"),
              ElementsAre("x", "y"));
  EXPECT_THAT(keys_in(R"({"a.b": "x", "a": {"b": "y"}})", R"(a\.b)"), ElementsAre("x"));
  EXPECT_THAT(keys_in(R"({"$": {"a": "x"}})", R"(\$.a)"), ElementsAre("x"));
  EXPECT_THAT(keys_in(R"( {"\u00e9": "\u00e9\t"} )", "é"), ElementsAre("é\t"));
  EXPECT_THAT(keys_in(R"({"a": "first", "a": "second"})", "a"), ElementsAre("first"));
}

TEST_F(Documents, WhatIsNotJsonOrHasAnotherTypeThereIsLeftOutAndCounted) {
  for (const char* value :
       {"", "a", R"("a")", R"({"a": "x")", R"({"a": "x"} {})", R"({"a": "x", "b": 01})",
        "{\"a\": \"x\", \"b\": \"\xFF\"}", "\xEF\xBB\xBF{\"a\": \"x\"}", R"({"b": "x"})",
        R"({"a": 5})", R"({"a": null})", R"({"a": true})", R"({"a": {"x": "x"}})", R"({"a": []})",
        R"({"a": "x", "b": 123456789012345678901234567890})"}) {
    EXPECT_THAT(keys_in(value, "a"), IsEmpty()) << value;
  }
}

TEST_F(Documents, IntegerKeysTakeWholeNumbersExactlyAndFloatKeysAnyNumber) {
  const std::string numbers =
      R"({"a": [9223372036854775807, -9223372036854775808, 9223372036854775808, 36.0, 1e2, 2.5,
                -0, -1e-7, 1e300, "7"]})";
  EXPECT_THAT(keys_in(numbers, "a", KeyType::kInteger),
              ElementsAre("-9223372036854775808", "0", "36", "100", "9223372036854775807"));
  EXPECT_THAT(keys_in(numbers, "a", KeyType::kFloat),
              ElementsAre("-9.223372036854776e+18", "-1e-07", "0", "2.5", "36", "100",
                          "9.223372036854776e+18", "1e+300"));
}

TEST_F(Documents, FloatKeysAreAskedForAsIntegersOrAsDecimalText) {
  must(index_by("a", KeyType::kFloat));
  put(1, R"({"a": [-2.5, 9, 10, 10.5]})");
  EXPECT_THAT(listed({{Key("-3"), Key(10)}}), ElementsAre("-2.5:1", "9:1", "10:1"));
  EXPECT_TRUE(db->get("by", "1.05e1"));
  for (const char* bad : {"", "1x", "nan", "inf", "1e999", " 1"}) {
    EXPECT_THAT(status_of(db->run("by", {Action::kSearch, Key(bad)})),
                AllOf(StartsWith("invalid"), HasSubstr("not a finite number")));
  }
  EXPECT_THAT(status_of(db->index("by").scan({{.prefix = "1"}})), HasSubstr("has float keys"));
}

TEST_F(Documents, OneThatIsPastALimitIsStoredButLeftOut) {
  const auto nested = [](std::size_t depth) {
    return R"({"a":)" + std::string(depth - 1, '[') + R"("x")" + std::string(depth - 1, ']') + '}';
  };
  EXPECT_THAT(keys_in(nested(limits::kMaxDocumentDepth), "a"), ElementsAre("x"));
  EXPECT_THAT(keys_in(nested(limits::kMaxDocumentDepth + 1), "a"), IsEmpty());
  const std::string empty_within =
      std::string(limits::kMaxDocumentDepth, '[') + std::string(limits::kMaxDocumentDepth, ']');
  EXPECT_THAT(keys_in(R"({"a":"x","b":)" + empty_within + '}', "a"), ElementsAre("x"));
  EXPECT_THAT(keys_in(nested(400'000), "a"), IsEmpty());

  const auto count_keys = [&](const std::string& array) {
    return keys_in(R"({"a":)" + array + '}', "a", KeyType::kInteger).size();
  };
  const std::string most = array_of(limits::kMaxDocumentKeys);
  EXPECT_EQ(count_keys(fmt::format("[{0},{0},{0}]", most)), limits::kMaxDocumentKeys);
  EXPECT_EQ(count_keys(array_of(limits::kMaxDocumentKeys + 1)), 0);
  EXPECT_EQ(count_keys(array_of(100'000)), 0);

  const std::string longest(limits::kMaxKeyBytes, 'k');
  EXPECT_THAT(keys_in(with_email(longest), "email"), ElementsAre(longest));
  EXPECT_THAT(keys_in(with_email(longest + 'k'), "email"), IsEmpty());
}

TEST_F(Documents, TheLongestKeysFitBesideTheLongestBaseKeys) {
  db->create("long", {.key_type = KeyType::kBytes});
  db->create("by", {.key_type = KeyType::kBytes, .on = "long", .path = "email"});
  const std::string email(limits::kMaxKeyBytes, 'e');
  for (int i = 0; i < 200; ++i) db->put("long", fmt::format("{:0512}", i), with_email(email));
  db->put("long", std::string(limits::kMaxKeyBytes, '\xFF'), with_email(email));
  db->put("long", "", with_email(email));
  EXPECT_EQ(listed({{Key(email), Key(email)}}).size(), 202);
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Documents, ADefinitionThatCannotWorkIsRefusedWithTheReason) {
  using enum KeyType;
  db->create("records", {.fields = 2});
  db->create("text", {.key_type = kBytes});
  const std::vector<std::pair<IndexOptions, std::string>> cases{
      {{.path = "a"}, "needs both"},
      {{.unique = true}, "only a secondary index"},
      {{.key_type = kFloat}, "only a secondary index with a path"},
      {{.on = "records", .field = 1, .path = "a"}, "not both"},
      {{.on = "records", .path = "a"}, "records, not JSON"},
      {{.fields = 2, .on = "text", .path = "a"}, "no count of fields"},
      {{.on = "text", .path = ""}, "names with dots between"},
      {{.on = "text", .path = "a..b"}, "names with dots between"},
      {{.on = "text", .path = "$.a"}, R"(leave out the "$.")"},
      {{.on = "text", .path = "a\\"}, "a backslash goes only"},
      {{.on = "text", .path = "\xFF"}, "not UTF-8"},
      {{.on = "text", .path = std::string(513, 'a')}, "over the limit of 512"},
      {{.kind = IndexKind::kBTree, .key_type = kBytes, .on = "text", .path = "a"}, "use a B+ tree"},
      {{.key_type = kBytes, .order = 6, .on = "text", .path = "a"}, "the most is 4"},
  };
  const Revision before = (*db)->revision();
  for (const auto& [shape, reason] : cases) {
    EXPECT_THAT(status_of((*db)->create_index("t", shape)),
                AllOf(StartsWith("invalid"), HasSubstr(reason)));
  }
  crash();
  EXPECT_EQ((*db)->revision(), before);
}

TEST_F(Documents, AWriteThatWouldRepeatAUniqueKeyChangesNothingAndNamesTheIndex) {
  must(unique_email());
  EXPECT_EQ(try_email(1, "a"), Outcome::kInserted);
  EXPECT_EQ(try_email(1, "a"), Outcome::kReplaced);
  const Revision before = put(2, with_email("b"));
  const Answers refused = apply({Action::kInsert, Key(2), Value{with_email("a")}}, {1s});
  EXPECT_EQ(refused[0].outcome, Outcome::kNotUnique);
  EXPECT_EQ(refused[0].unique_index, "by");
  EXPECT_EQ(lifetime_of(2), Lifetime{});
  EXPECT_THAT(events_after(before), IsEmpty());
  crash();
  EXPECT_THAT(listed(), ElementsAre("a:1", "b:2"));
}

TEST_F(Documents, AFieldOfRecordsCanBeUniqueToo) {
  db->create("records", {.fields = 2});
  db->create("by", {.on = "records", .field = 2, .unique = true});
  db->put("records", 1, fields({1, -7}));
  EXPECT_EQ(must(db->try_put("records", 2, fields({2, -7}))), Outcome::kNotUnique);
  EXPECT_THAT(listed(), ElementsAre("-7:1"));
}

TEST_F(Documents, AnExpiredRecordHoldsNoUniqueKeyEvenBeforeItIsSwept) {
  put(1, with_email("a"), {1s});
  put(2, with_email("a"), {2s});
  EXPECT_THAT(status_of(unique_email()),
              AllOf(StartsWith("precondition"), HasSubstr(R"(1 and 2 both have the key "a")")));
  pass(1s);
  must(unique_email());
  EXPECT_EQ(try_email(3, "a"), Outcome::kNotUnique);
  pass(1s);
  EXPECT_EQ(try_email(3, "a"), Outcome::kInserted);
  EXPECT_THAT(listed(), ElementsAre("a:3"));
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Documents, ABulkLoadThatRepeatsAUniqueKeyIsRefusedAndCanBeMadeAgain) {
  must(unique_email());
  const auto load_with = [&](std::string_view second) {
    BulkLoad load = must((*db)->bulk_load(kDefaultIndex));
    Batch records;
    records.add({Action::kInsert, Key(1), Value{with_email("a")}});
    records.add({Action::kInsert, Key(2), Value{with_email(second)}});
    must(load.add(records));
    return status_of(load.commit());
  };
  EXPECT_THAT(load_with("a"), HasSubstr(R"(index "by" would not be unique)"));
  EXPECT_EQ(get(1), std::nullopt);
  EXPECT_EQ(load_with("b"), "ok");
  crash();
  EXPECT_THAT(listed(), ElementsAre("a:1", "b:2"));
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Documents, ACrashBeforeARefusedIndexLeavesTheLogLeavesNoIndex) {
  put(1, with_email("a"));
  put(2, with_email("a"));
  std::vector<std::shared_ptr<SimulatedFileSystem>> images;
  disk->set_hook([&](Io /*step*/, const std::string& /*file*/) {
    images.push_back(disk->after_kill());
    return Verdict::kProceed;
  });
  EXPECT_FALSE(unique_email());
  disk->set_hook({});
  ASSERT_GE(images.size(), 2);
  for (const auto& image : images) {
    const TestDatabase recovered(on(image));
    EXPECT_EQ(recovered->list_indexes().size(), 1);
    EXPECT_THAT(recovered.problems(), IsEmpty());
  }
}

TEST_F(Documents, ACheckOfWhatWasReadNoticesThatAnEqualValueHasAnotherBaseKey) {
  must(index_by("email"));
  put(1, with_email("a"));
  ReadDigest digest;
  digest.add(Key("a"), Value{with_email("a")}, Key(1));
  const auto both_hold = [&] {
    return std::pair(holds(KeyCheck{"by", Key("a"), digest}),
                     holds(RangeCheck{.index = "by", .digest = digest}));
  };
  EXPECT_EQ(both_hold(), std::pair(true, true));
  db->erase(kDefaultIndex, 1);
  put(2, with_email("a"));
  EXPECT_EQ(both_hold(), std::pair(false, false));
}

TEST_F(Documents, AWatchFollowsARangeOfKeysInTheirOwnOrder) {
  must(index_by("a", KeyType::kFloat));
  Watch watching = watch({.range = {Key(9), Key("10.5")}}, "by");
  put(1, R"({"a": [2, 9, 10]})");
  put(1, R"({"a": [9, 10.5, 100]})", {1s});
  pass(1s);
  sweep();
  EXPECT_THAT(
      drain(watching),
      ElementsAre(StartsWith("insert 9 "), StartsWith("insert 10 "), "delete 10 (of several)",
                  AllOf(StartsWith("insert 9 "), HasSubstr("several")), StartsWith("insert 10.5 "),
                  "expire 9 (of several)", "expire 10.5 (of several)"));
}

TEST_F(Documents, AWatchGivesTheManyEventsOfALargeOneInSmallStepsAndEachOnce) {
  constexpr std::int64_t kKeys = 100;
  must(index_by("a", KeyType::kInteger));
  Watch watching = watch({}, "by");
  const std::string value =
      fmt::format(R"({{"a": {}, "b": "{}"}})", array_of(kKeys), std::string(7000, 'b'));
  std::vector<Revision> revisions{put(0, value)};
  std::int64_t seen = 0;
  for (bool more = true; more;) {
    std::size_t bytes = 0;
    more = must(watching.next([&](const WatchEvent& event) {
      EXPECT_EQ(event.key, Key(seen % kKeys));
      EXPECT_EQ(event.base_key, Key(seen++ / kKeys));
      bytes += event.value->bytes.size();
    }));
    EXPECT_LT(bytes, 100'000);
    // It never claims a commit of which it has given only a part.
    EXPECT_LE(std::ranges::upper_bound(revisions, watching.revision()) - revisions.begin(),
              seen / kKeys);
    if (revisions.size() < 8) revisions.push_back(put(std::ssize(revisions), value));
  }
  EXPECT_EQ(seen, 8 * kKeys);
}

TEST_F(Documents, RemovingMoreOfThemThanTheHistoryTakesEndsNoWatch) {
  history_bytes = 64 * limits::kMiB;
  restart();
  must(index_by("email"));
  constexpr std::int64_t kLarge = 40;
  const std::string value = fmt::format(R"({{"email":"a","b":"{}"}})", std::string(500'000, 'b'));
  for (std::int64_t key = 0; key < kLarge; ++key) put(key, value, {1s});
  const Revision before = (*db)->revision();
  pass(1s);
  sweep();
  EXPECT_THAT(events_after(before),
              AllOf(::testing::SizeIs(kLarge), ::testing::Each(StartsWith("expire"))));
  EXPECT_EQ(events_after(before, "by").back(), "load");
}

TEST_F(Documents, BaseKeysCountTowardsTheBytesOfAnswers) {
  db->create("long", {.key_type = KeyType::kBytes});
  db->create("by", {.on = "long", .path = "a"});
  db->put("long", std::string(limits::kMaxKeyBytes, 'k'), R"({"a":1})");
  Batch searches;
  searches.use_index("by");
  while (searches.size() < limits::kMaxBatchOperations) searches.add({Action::kSearch, Key(1)});
  Answers answers;
  must((*db)->apply(searches, answers));
  EXPECT_LT(answers.bytes(), limits::kMaxAnswerBytes + limits::kKiB);
  EXPECT_TRUE(answers[answers.size() - 1].value_omitted);
}

// The entries are more than the sort's memory, and a hundred times the cache.
TEST_F(Documents, AnIndexLargerThanMemoryIsBuiltFullAndLeavesNoPageBehind) {
  constexpr std::int64_t kDocuments = 500;
  constexpr std::int64_t kTagsEach = 100;
  db.reset();
  db.emplace(options());
  for (std::int64_t key = 0; key < kDocuments; ++key) {
    std::vector<std::string> tags;
    tags.reserve(kTagsEach);
    for (std::int64_t tag = 0; tag < kTagsEach; ++tag) {
      tags.push_back(fmt::format(R"("{:<400}")", tag * kDocuments + key * 7 % kDocuments));
    }
    put(key, fmt::format(R"({{"tags":[{}]}})", fmt::join(tags, ",")));
  }
  EXPECT_EQ(must(index_by("tags", KeyType::kBytes, true)).records, kDocuments * kTagsEach);
  const IndexStats stats = db->index("by").stats();
  EXPECT_GT(stats.pages * kBlockBytes, limits::kIndexSortBytes);
  EXPECT_GT(stats.fill_factor, 0.8);
  EXPECT_THAT(db->problems(), IsEmpty());
}

}  // namespace
}  // namespace keyleaf::testing
