#include "storage/page_file.h"

#include <array>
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
static_assert(sizeof(Header) == 56);

std::uint64_t checksum_of(const Header& header) {
  return checksum(bytes_of(header).substr(0, offsetof(Header, checksum)));
}

bool is_intact(const Header& header) {
  return header.signature.magic == kMagic && header.checksum == checksum_of(header) &&
         std::has_single_bit(header.page_bytes) && header.page_bytes >= limits::kMinPageBytes &&
         header.page_bytes <= limits::kMaxPageBytes;
}

Header read_header(File& file, std::size_t copy) {
  std::array<char, sizeof(Header)> bytes{};
  unwrap(file.read(copy * kHeaderSpacing, bytes));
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
    : path_(std::move(path)), file_(unwrap(file_system.open(path_, mode))) {
  const std::array copies{read_header(*file_, 0), read_header(*file_, 1)};
  const bool foreign = copies[0].signature.magic != kMagic && copies[1].signature.magic != kMagic;
  for (const Header& copy : copies) {
    if (foreign || copy.signature.magic == kMagic) {
      require_signature(copy.signature, kMagic, path_, "page file");
    }
  }
  // The first copy is written first, so it is never the older one.
  opened_copy_ = is_intact(copies[0]) ? 0 : 1;
  header_ = copies[opened_copy_];
  if (!is_intact(header_)) {
    fail(ErrorCode::kDataLoss, "{}: both headers are damaged (restore from a backup)",
         path_.string());
  }
  page_bytes_ = header_.page_bytes;
  database_id_ = header_.database_id;
  headers_differ_ = bytes_of(copies[0]) != bytes_of(copies[1]);
}

bool PageFile::read(Block block, std::span<char> into) {
  return unwrap(file_->read(number(block) * page_bytes_, into)) == into.size();
}

void PageFile::read_page(PageId id, const Location& location, std::span<char> into) {
  const bool whole = read(location.block, into);
  if (whole && checksum({into.data(), into.size()}) == location.checksum) return;
  fail(ErrorCode::kDataLoss, "{}: page {} at byte {} {} (restore from a backup)", path_.string(),
       number(id), number(location.block) * page_bytes_,
       whole ? "fails its checksum" : "lies past the end of the file");
}

void PageFile::write(Block first, std::string_view bytes) {
  unwrap(file_->write(number(first) * page_bytes_, bytes));
}

void PageFile::write_header(std::size_t copy, const Header& header) {
  unwrap(file_->write(copy * kHeaderSpacing, bytes_of(header)));
  unwrap(file_->sync());
}

void PageFile::settle() {
  // The good copy goes first: rewriting it with the same bytes cannot tear it.
  write_header(opened_copy_, header_);
  write_header(1 - opened_copy_, header_);
}

void PageFile::publish(Lsn lsn, Block manifest) {
  Header header = header_;
  header.signature.version = kFormatVersion;
  ++header.generation;
  header.lsn = lsn;
  header.manifest = manifest;
  header.checksum = checksum_of(header);

  unwrap(file_->sync());
  write_header(0, header);
  write_header(1, header);
  header_ = header;
  blocks_.commit_checkpoint();
}

std::size_t PageFile::discard_free_blocks() {
  return blocks_.with_free_runs([this](Block first, std::size_t count) {
    file_->discard(number(first) * page_bytes_, count * page_bytes_);
  });
}

void PageFile::trim() {
  blocks_.with_end([this](Block end) {
    const std::uint64_t needed = number(end) * page_bytes_;
    if (needed < size()) unwrap(file_->truncate(needed));
  });
}

}  // namespace keyleaf::storage
