#include "storage/pages/page_file.h"

#include <bit>
#include <cstddef>

#include "keyleaf/limits.h"
#include "storage/checksum.h"
#include "storage/encoding.h"

namespace keyleaf::storage {
namespace {

using Header = PageFile::Header;

constexpr Magic kMagic{'K', 'E', 'Y', 'L', 'E', 'A', 'F', 'P'};
constexpr std::uint64_t kHeaderSpacing = 4096;
constexpr std::size_t kFormat1HeaderBytes = 56;
static_assert(sizeof(Header) == 104);
// A block that fails this often, while the headers can be read, counts as a bad sector.
constexpr int kReadAttempts = 3;

// They end with their checksum.
std::string_view stored_bytes(const Header& header) {
  return bytes_of(header).substr(
      0, header.signature.version == 1 ? kFormat1HeaderBytes : sizeof header);
}

std::uint64_t checksum_of(const Header& header) {
  const std::string_view bytes = stored_bytes(header);
  return checksum(bytes.substr(0, bytes.size() - sizeof header.checksum));
}

bool is_intact(const Header& header) {
  return header.signature.magic == kMagic && header.signature.version <= kFormatVersion &&
         stored_bytes(header).ends_with(bytes_of(checksum_of(header))) &&
         std::has_single_bit(header.page_bytes) && header.page_bytes >= limits::kMinPageBytes &&
         header.page_bytes <= limits::kMaxPageBytes;
}

Result<Header> read_header(File& file, std::size_t copy, ReadFrom from) {
  std::array<char, kHeaderSpacing> bytes{};
  const std::uint64_t offset = copy * kHeaderSpacing;
  const auto read =
      from == ReadFrom::kDisk ? file.read_uncached(offset, bytes) : file.read(offset, bytes);
  if (!read) return std::unexpected(read.error());
  return load<Header>(bytes.data());
}

}  // namespace

void PageFile::create(File& file, std::size_t page_bytes, std::uint64_t database_id) {
  Header header{.signature = {kMagic},
                .page_bytes = static_cast<std::uint32_t>(page_bytes),
                .database_id = database_id};
  header.checksum = checksum_of(header);
  std::string bytes(number(BlockAllocator::kFirstBlock) * page_bytes, '\0');
  store(bytes.data(), header);
  store(bytes.data() + kHeaderSpacing, header);
  unwrap(file.write(0, bytes));
  unwrap(file.sync());
}

PageFile::PageFile(FileSystem& file_system, FileSystem::Path path, OpenMode mode)
    : path_(std::move(path)),
      file_(unwrap(file_system.open(path_, mode))),
      page_bytes_(open_header().page_bytes),
      database_id_(header_.database_id),
      blocks_(static_cast<Block>(size() / page_bytes_)) {}

const Header& PageFile::open_header() {
  const std::array copies{read_header(*file_, 0, ReadFrom::kCacheOrDisk),
                          read_header(*file_, 1, ReadFrom::kCacheOrDisk)};
  const auto is_good = [&](std::size_t copy) { return copies[copy] && is_intact(*copies[copy]); };
  if (!is_good(0) && !is_good(1)) {
    const Signature first = unwrap(copies[0]).signature;
    const Signature second = unwrap(copies[1]).signature;
    require_signature(first.magic == kMagic ? first : second, kMagic, path_, "page file");
    fail(ErrorCode::kDataLoss, "{}: both headers are damaged (restore from a backup)",
         path_.string());
  }
  const bool second_is_better =
      !is_good(0) || (is_good(1) && copies[1]->generation > copies[0]->generation);
  opened_copy_ = second_is_better ? 1 : 0;
  header_ = *copies[opened_copy_];
  return header_;
}

bool PageFile::read(Block first, std::span<char> into, ReadFrom from) {
  const std::uint64_t offset = number(first) * page_bytes_;
  return unwrap(from == ReadFrom::kDisk ? file_->read_uncached(offset, into)
                                        : file_->read(offset, into)) == into.size();
}

std::optional<std::string_view> PageFile::read_checked(Block block, std::uint64_t sum,
                                                       std::span<char> into, ReadFrom from) {
  Result<bool> whole;
  for (int attempt = 0; attempt < kReadAttempts; ++attempt) {
    whole = capture([&] { return read(block, into, from); });
    if (!whole) continue;
    if (!*whole) return "lies past the end of the file";
    if (checksum({into.data(), into.size()}) != sum) return "fails its checksum";
    return std::nullopt;
  }
  if (!read_header(*file_, 0, ReadFrom::kDisk)) unwrap(whole);
  return "cannot be read";
}

void PageFile::read_page(PageId id, const Location& location, std::span<char> into, ReadFrom from) {
  const auto damage = read_checked(location.block, location.checksum, into, from);
  if (!damage) return;
  fail(ErrorCode::kDataLoss, "{}: page {} at byte {} {} (repair the index, or restore a backup)",
       path_.string(), number(id), number(location.block) * page_bytes_, *damage);
}

// On a full disk the block may lie in a hole, while others that are free still take space.
void PageFile::write(Block first, std::string_view bytes) {
  const std::uint64_t offset = number(first) * page_bytes_;
  const Result<> written = file_->write(offset, bytes);
  if (written || written.error().code != ErrorCode::kResourceExhausted) return unwrap(written);
  discard_free_blocks(Holes::kAll);
  unwrap(file_->write(offset, bytes));
}

bool PageFile::rewrite(Block block, std::string_view bytes) {
  std::string found(bytes.size(), '\0');
  const auto write_and_compare = [&] {
    write(block, bytes);
    sync();
    return read(block, found, ReadFrom::kDisk) && found == bytes;
  };
  return capture(write_and_compare).value_or(false);
}

void PageFile::sync() {
  const std::scoped_lock lock(sync_mutex_);
  if (synced_) synced_ = file_->sync();
  unwrap(synced_);
}

// The whole block, since a part of a bad sector cannot be written.
void PageFile::write_header(std::size_t copy, const Header& header) {
  std::string block(stored_bytes(header));
  block.resize(kHeaderSpacing);
  unwrap(file_->write(copy * kHeaderSpacing, block));
  sync();
}

void PageFile::settle() {
  // The good copy goes first: rewriting it with the same bytes cannot tear it.
  write_header(opened_copy_, header_);
  write_header(1 - opened_copy_, header_);
  settled_ = true;
}

void PageFile::publish(Lsn lsn, const ManifestRoot& manifest) {
  Header header = header_;
  header.signature.version = kFormatVersion;
  ++header.generation;
  header.lsn = lsn;
  header.manifest = manifest;
  header.checksum = checksum_of(header);

  sync();
  write_header(0, header);
  write_header(1, header);
  header_ = header;
}

void PageFile::verify_headers(Mend mend, Findings& findings) {
  for (const std::size_t copy : {0U, 1U}) {
    findings.bytes += kHeaderSpacing;
    const Result<Header> found = read_header(*file_, copy, ReadFrom::kDisk);
    if (found && is_intact(*found) &&
        (!settled_ || stored_bytes(*found) == stored_bytes(header_))) {
      continue;
    }
    findings.add(
        fmt::format("{}: the header at byte {} is damaged", path_.string(), copy * kHeaderSpacing),
        mend == Mend::kYes && capture([&] { write_header(copy, header_); }));
  }
}

void PageFile::discard_free_blocks(Holes holes) {
  blocks_.discard(holes, [this](Block first, std::size_t count) {
    file_->discard(number(first) * page_bytes_, count * page_bytes_);
  });
}

void PageFile::trim() {
  blocks_.trim([this](Block end) {
    const std::uint64_t needed = number(end) * page_bytes_;
    if (needed < size()) unwrap(file_->truncate(needed));
  });
}

}  // namespace keyleaf::storage
