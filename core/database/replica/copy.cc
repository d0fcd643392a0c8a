#include "database/replica/copy.h"

#include "storage/checksum.h"
#include "storage/pages/manifest.h"
#include "storage/pool/page_access.h"
#include "storage/signature.h"

namespace keyleaf::database {
namespace {

constexpr storage::Magic kCopyMagic{'K', 'E', 'Y', 'L', 'E', 'A', 'F', 'C'};
constexpr std::size_t kCopyPieceBytes = 256 * limits::kKiB;
// The remembered replies and clients, with ample room for the indexes.
constexpr std::size_t kMaxCatalogueBytes = 2 * limits::kMaxRememberedReplyBytes;

struct CopyHeader {
  storage::Signature signature{kCopyMagic};
  std::uint32_t page_bytes = 0;
  LogPosition position{};
  std::uint64_t catalogue_bytes = 0;
  std::uint64_t checksum = 0;  // Of the catalogue, seeded with the position.
};

struct CopiedPage {
  PageId id = PageId::kNone;
  OwnerId owner = OwnerId::kNone;
  std::uint64_t checksum = 0;  // Of the bytes. After the last page, the chain of all those before.
};

std::uint64_t chained(std::uint64_t chain, const CopiedPage& page) {
  return checksum(bytes_of(page), chain);
}

template <typename T>
T take(const Replica::Source& source) {
  std::array<char, sizeof(T)> bytes{};
  unwrap(source(bytes));
  return load<T>(bytes.data());
}

void require_intact(bool intact) {
  if (!intact) fail(ErrorCode::kDataLoss, "the copy was damaged on its way");
}

storage::ManifestRoot receive_pages(const Replica::Source& source, std::string_view catalogue,
                                    storage::PageFile& file) {
  storage::Manifest manifest(file);
  const std::size_t group_pages = storage::pages_in_a_group(file.page_bytes());
  std::vector<storage::Location> group;
  std::string bytes(file.page_bytes(), '\0');
  std::uint64_t chain = 0;
  auto page = take<CopiedPage>(source);
  while (page.id != PageId::kNone) {
    unwrap(source(bytes));
    require_intact(checksum(bytes) == page.checksum && number(page.id) < limits::kMaxPages);
    const Block block = manifest.claims().allocate();
    file.write(block, bytes);
    group.resize(number(page.id) % group_pages);
    group.push_back({block, page.owner, page.checksum});
    chain = chained(chain, page);

    const PageId last = std::exchange(page, take<CopiedPage>(source)).id;
    require_intact(page.id > last || page.id == PageId::kNone);
    if (page.id != PageId::kNone && number(page.id) / group_pages == number(last) / group_pages)
      continue;
    manifest.set(static_cast<storage::PageGroup>(number(last) / group_pages),
                 std::exchange(group, {}));
  }
  require_intact(page.checksum == chain);
  return manifest.finish(catalogue);
}

LogPosition receive_file(const ReplicaParts& parts, const Replica::Source& source) {
  const auto header = take<CopyHeader>(source);
  storage::require_signature(header.signature, kCopyMagic, "what was received", "copy");
  require_intact(header.catalogue_bytes <= kMaxCatalogueBytes &&
                 header.page_bytes == parts.store.pool.page_bytes());
  std::string catalogue(header.catalogue_bytes, '\0');
  unwrap(source(catalogue));
  require_intact(header.checksum == checksum(catalogue, number(header.position)));

  // The database's own log, which stays empty, must fit the new file too.
  auto lock = parts.journal.begin_group();
  const Lsn log_end = parts.journal.mark().last;
  lock.unlock();
  const storage::DataDirectory& directory = *parts.store.directory;
  FileSystem& files = *parts.store.options.file_system;  // The reserve is not for this.
  storage::PageFile::create(*unwrap(files.open(directory.incoming_file(), OpenMode::kCreate)),
                            header.page_bytes, parts.store.page_file->database_id());
  storage::PageFile file(files, directory.incoming_file(), OpenMode::kReadWrite);
  file.publish(log_end, receive_pages(source, catalogue, file));
  return header.position;
}

}  // namespace

void send_copy(const ReplicaParts& parts, const Replica::Sink& sink) {
  Store& store = parts.store;
  auto lock = parts.journal.begin_group();
  store.health.require_not_failed();
  const LogPosition position = parts.state.applied;
  const std::string catalogue = store.encode_catalogue(parts.state.encode());
  const auto snapshot = store.pool.snapshot(OwnerId::kNone);
  lock.unlock();

  std::string piece(
      bytes_of(CopyHeader{.page_bytes = static_cast<std::uint32_t>(store.pool.page_bytes()),
                          .position = position,
                          .catalogue_bytes = catalogue.size(),
                          .checksum = checksum(catalogue, number(position))}));
  piece += catalogue;
  std::uint64_t chain = 0;
  const std::vector<OwnerId> owners = store.pool.owners(snapshot->epoch());
  for (PageId id{}; number(id) < owners.size(); id = successor(id)) {
    const OwnerId owner = owners[number(id)];
    if (owner == OwnerId::kNone) continue;
    if (piece.size() >= kCopyPieceBytes) {
      unwrap(sink(piece));
      piece.clear();
    }
    storage::PageAccess pages(store.pool, owner, snapshot.get(), storage::Fetch::kScan);
    const storage::Page held = pages.fetch(id);
    const std::string_view bytes(held.data(), store.pool.page_bytes());
    const CopiedPage page{id, owner, checksum(bytes)};
    piece.append(bytes_of(page)).append(bytes);
    chain = chained(chain, page);
  }
  unwrap(sink(piece.append(bytes_of(CopiedPage{.checksum = chain}))));
}

std::optional<LogPosition> receive_copy(EntryApplier& entries, const Replica::Source& source,
                                        Adopt adopt) {
  const ReplicaParts& parts = entries.parts();
  if (entries.is_superseded()) {
    fail(ErrorCode::kUnavailable, "an earlier copy waits for the database to be reopened");
  }
  const Result<LogPosition> position = capture([&] { return receive_file(parts, source); });
  const auto lock = parts.journal.begin_group();
  if (!position || (adopt == Adopt::kIfAhead && *position <= parts.state.applied)) {
    parts.store.directory->discard_incoming();
    unwrap(position);
    return std::nullopt;
  }
  // After a failure either file may be the one that is opened next, so this one must not move on.
  entries.supersede();
  const Result<> accepted = capture([&] { parts.store.directory->accept_incoming(); });
  if (!accepted) parts.store.health.fail(accepted.error());
  unwrap(accepted);
  return *position;
}

}  // namespace keyleaf::database
