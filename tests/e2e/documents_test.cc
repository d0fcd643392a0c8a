// Documents and their secondary indexes, from the command line.
#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

class Documents : public CliTest {
 protected:
  void SetUp() override {
    write_file(directory / "p.csv", "id,zip,size\n3,01234,1e3\n1,01234,-2\n2,36,1.5\n4,7,\n");
    given({"load p.csv --values json", "create zip --on default --path zip",
           "create size --on default --path size --key float"});
  }
};

TEST_F(Documents, ResultsNameTheirBaseKey) {
  EXPECT_EQ(keyleaf("--index zip get 01234"),
            prints("FOUND 01234 (1) -> {\"id\":1,\"zip\":\"01234\",\"size\":-2}\n"
                   "FOUND 01234 (3) -> {\"id\":3,\"zip\":\"01234\",\"size\":1e3}\n"));
  EXPECT_THAT(keyleaf("--index zip get 36 --json").out,
              HasSubstr(R"({"key":"36","base_key":2,"value":"{)"));
  EXPECT_EQ(keyleaf("--index zip range 1 --keys-only"), prints("RANGE 1 *\n36 (2)\n7 (4)\n"));
  EXPECT_THAT(keyleaf("txn", "get 7 --index zip\n").out, HasSubstr("FOUND 7 (4) -> {"));
  EXPECT_THAT(keyleaf("--index zip watch 7 --initial --limit 1").out,
              HasSubstr("INSERT 7 (4) -> {"));
  EXPECT_THAT(keyleaf("--index size watch 0 --initial --limit 1 --json").out,
              HasSubstr(R"("event":"insert","key":1.5,"base_key":2,)"));
}

TEST_F(Documents, AnIndexOnAFieldNamesItOnlyInJson) {
  given({"create t --fields 2", "create s --on t --field 2", "--index t put 1 1,7"});
  EXPECT_EQ(keyleaf("--index s get 7"), prints("FOUND 7 -> 1,7\n"));
  EXPECT_EQ(keyleaf("--index s dump --json"),
            prints("{\"key\":7,\"base_key\":1,\"fields\":[1,7]}\n"));
}

TEST_F(Documents, FloatKeysAreNumbers) {
  EXPECT_EQ(hiding_revisions(keyleaf("--index size range -2.5 1e3 --keys-only --json")),
            prints("{\"key\":-2,\"base_key\":1,\"revision\":R}\n"
                   "{\"key\":1.5,\"base_key\":2,\"revision\":R}\n"
                   "{\"key\":1000,\"base_key\":3,\"revision\":R}\n"));
  EXPECT_THAT(keyleaf("--index size get 1.50 --json").out,
              HasSubstr(R"({"key":1.5,"base_key":2,)"));
  for (const std::string key : {"x", "nan", "1e999"}) {
    EXPECT_THAT(keyleaf("--index size get " + key), fails(2, "is not a number"));
  }
}

TEST_F(Documents, WhatIsLeftOutIsCountedAndToldAtOnce) {
  EXPECT_THAT(keyleaf("--index size stats --json").out,
              HasSubstr(R"("path":"size","left_out":1,)"));
  EXPECT_THAT(keyleaf("create ids --on default --path id --unique").err,
              ::testing::ContainsRegex("4 records of default are left out.*--key int"));
  EXPECT_THAT(keyleaf("list").out, HasSubstr("--on default --path id --unique\n"));
}

TEST_F(Documents, TheDumpOfASecondaryIndexLoadsAsItsBase) {
  given({"--index zip dump | keyleaf --index a load -",
         "--index zip dump --json | keyleaf --index b load -"});
  EXPECT_EQ(keyleaf("--index a dump --json"), keyleaf("dump --json"));
  EXPECT_EQ(keyleaf("--index b dump --json"), keyleaf("dump --json"));
}

TEST_F(Documents, JsonLinesTakeTheirKeyTypeFromTheFirstKey) {
  write_file(directory / "u.jsonl", "{\"name\": \"007\", \"n\": 1}\n{\"name\": 8}\n");
  given({"--index u load u.jsonl --key-column name"});
  EXPECT_EQ(keyleaf("--index u range"),
            prints("RANGE * *\n007 -> {\"name\": \"007\", \"n\": 1}\n8 -> {\"name\": 8}\n"));
}

TEST_F(Documents, AWriteThatRepeatsAUniqueKeyNamesTheIndex) {
  EXPECT_THAT(keyleaf("create one --on default --path zip --unique"), fails(3, "01234"));
  given({"create one --on default --path size --key float --unique"});
  EXPECT_EQ(keyleaf(R"(put 9 '{"size":1000}')"),
            prints("INSERT 9 -> NOT UNIQUE (in index one)\n", 1));
  EXPECT_THAT(keyleaf("txn --json", "put 9 {\"size\": 1.5}\n").out,
              HasSubstr(R"("outcome":"not_unique","unique_index":"one")"));
  EXPECT_EQ(keyleaf("get 9").status, 1);
}

TEST_F(Documents, ALoadReportsEachRowThatIsNotUnique) {
  for (const std::string flag : {"", " --no-bulk"}) {
    given({"create t", "create one --on t --path zip --unique"});
    const Ran ran = keyleaf("--index t load p.csv --values json" + flag);
    EXPECT_EQ(ran.status, 1);
    EXPECT_EQ(ran.out, "LOAD p.csv -> 4 rows (3 inserted, 0 replaced; 1 refused as not unique)\n");
    EXPECT_THAT(ran.err, ::testing::ContainsRegex("p.csv:3: the row was not stored.* index one\n"));
    EXPECT_EQ(keyleaf("--index t range --keys-only"), prints("RANGE * *\n2\n3\n4\n"));
    given({"drop one", "drop t"});
  }
}

TEST_F(Documents, SoDoesAReplay) {
  given({"create t --fields 2", "create one --on t --field 2 --unique"});
  write_file(directory / "w.csv", "OP,A1,A2\n+,1,7\n+,2,7\n+,1,8\n");
  for (const std::string size : {"1", "100"}) {
    const Ran ran = keyleaf("--index t replay w.csv --json --batch-size " + size);
    EXPECT_EQ(ran.status, 1);
    EXPECT_THAT(ran.out,
                ::testing::ContainsRegex(R"("inserted":1,"duplicates":1,.*"not_unique":1)"));
    EXPECT_THAT(ran.err, HasSubstr("w.csv:3: the row was not stored"));
    given({"--index t del 1"});
  }
  EXPECT_THAT(keyleaf("--index t replay w.csv --verify"), fails(2, "replay without it"));
}

}  // namespace
}  // namespace keyleaf::testing
