pkg_check_modules(XXHASH REQUIRED libxxhash) # Used as a header only.

# Three layers, each of which links only against those below it.
add_library(keyleaf_storage STATIC
  storage/checksum.cc
  storage/directory/data_directory.cc
  storage/fault.cc
  storage/files/file_system.cc
  storage/files/posix_file_system.cc
  storage/files/reserve.cc
  storage/log/log.cc
  storage/log/log_format.cc
  storage/log/log_parity.cc
  storage/log/log_reader.cc
  storage/pages/block_allocator.cc
  storage/pages/format_1_manifest.cc
  storage/pages/manifest.cc
  storage/pages/mirrored_tree.cc
  storage/pages/page_file.cc
  storage/pool/buffer_pool.cc
  storage/pool/buffer_pool_checkpoint.cc
  storage/pool/buffer_pool_damage.cc
  storage/pool/buffer_pool_snapshots.cc
  storage/pool/buffer_pool_undo.cc
  storage/pool/frames.cc
  storage/pool/page_table.cc
  storage/pool/pins.cc
  storage/pool/reservation.cc
  storage/pool/versions.cc)
target_include_directories(keyleaf_storage
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> PRIVATE .)
target_link_libraries(keyleaf_storage PUBLIC keyleaf::limits fmt::fmt Threads::Threads)

add_library(keyleaf_index STATIC
  index/bounds.cc
  index/bplus/tree.cc
  index/btree/tree.cc
  index/expected_values.cc
  index/hash/directory.cc
  index/hash/spill.cc
  index/hash/table.cc
  index/heap/heap.cc
  index/inspection.cc
  index/keys.cc
  index/layout.cc
  index/many_values.cc
  index/page_type.cc
  index/records.cc
  index/repack.cc
  index/salvage.cc
  index/secondary/build.cc
  index/secondary/document.cc
  index/secondary/entries.cc
  index/secondary/path.cc
  index/secondary/sorter.cc
  index/secondary/writer.cc
  index/stored_keys.cc
  index/tree/key_search.cc
  index/value_store.cc)
target_include_directories(keyleaf_index PRIVATE .)
target_link_libraries(keyleaf_index PUBLIC keyleaf_storage PRIVATE simdjson::simdjson)

add_library(keyleaf_core STATIC
  database/apply/applier.cc
  database/apply/applier_rebuilds.cc
  database/apply/checks.cc
  database/apply/command.cc
  database/apply/command_codec.cc
  database/apply/index_writer.cc
  database/apply/planner.cc
  database/backup/backup.cc
  database/backup/backup_reader.cc
  database/backup/restore.cc
  database/batch.cc
  database/catalogue/catalogue.cc
  database/catalogue/definition.cc
  database/catalogue/losses.cc
  database/catalogue/read_write_lock.cc
  database/catalogue/statistics.cc
  database/catalogue/validation.cc
  database/commit/commit_queue.cc
  database/commit/committer.cc
  database/commit/write_path.cc
  database/database.cc
  database/database_leases.cc
  database/engine.cc
  database/expiry/deadline_tree.cc
  database/expiry/deadline_writer.cc
  database/expiry/expiry.cc
  database/expiry/lease_table.cc
  database/expiry/lock_table.cc
  database/history/events.cc
  database/history/history.cc
  database/history/subscriptions.cc
  database/journal/checkpointer.cc
  database/journal/disk_budget.cc
  database/journal/disk_journal.cc
  database/journal/recovery.cc
  database/loader.cc
  database/maintenance/check.cc
  database/maintenance/compactor.cc
  database/maintenance/metadata_check.cc
  database/maintenance/scrubber.cc
  database/maintenance/sweeper.cc
  database/read/digest.cc
  database/read/index_reader.cc
  database/read/read_lock.cc
  database/read/salvage_reader.cc
  database/read/scanner.cc
  database/read/secondary_events.cc
  database/read/snapshot.cc
  database/read/watcher.cc
  database/replica.cc
  database/replica/copy.cc
  database/replica/entry.cc
  database/replica/entry_applier.cc
  database/replica/proposer.cc
  database/replica/replica_state.cc
  database/replica/reply.cc
  database/replica/reply_memory.cc
  database/replica/room_check.cc
  database/store/health.cc
  database/store/store.cc
  database/system_environment.cc)
target_include_directories(keyleaf_core PRIVATE .)
target_link_libraries(keyleaf_core PUBLIC keyleaf_index)
add_library(keyleaf::core ALIAS keyleaf_core)

foreach(layer keyleaf_storage keyleaf_index keyleaf_core)
  keyleaf_warnings(${layer})
endforeach()

keyleaf_export(core TARGETS keyleaf_storage keyleaf_index keyleaf_core HEADERS include/keyleaf)

# The engine with its private headers, for its own tests.
add_library(keyleaf_core_internals INTERFACE)
target_include_directories(keyleaf_core_internals INTERFACE .)
target_link_libraries(keyleaf_core_internals INTERFACE keyleaf::core)
