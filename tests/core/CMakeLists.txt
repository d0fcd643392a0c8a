keyleaf_test(index_tests
  SOURCES index/family_test.cc index/inspection_test.cc index/structure_test.cc index/work_test.cc
  LIBRARIES keyleaf_core_support)

# An emulator is many times slower.
set(model_cases 10)
if(CMAKE_CROSSCOMPILING)
  set(model_cases 2)
endif()
keyleaf_test(model_tests
  SOURCES index/model_test.cc
  LIBRARIES keyleaf_core_support rapidcheck
  ENVIRONMENT RC_PARAMS=max_success=${model_cases})

keyleaf_test(storage_tests
  SOURCES
    storage/buffer_pool_test.cc
    storage/checkpoint_test.cc
    storage/crash_test.cc
    storage/format_test.cc
    storage/log_test.cc
    storage/page_file_test.cc
    storage/space_test.cc
  LIBRARIES keyleaf_core_support keyleaf_test_support)
target_compile_definitions(storage_tests PRIVATE
  KEYLEAF_FIXTURES="${PROJECT_SOURCE_DIR}/tests/fixtures")

keyleaf_test(disk_fault_tests
  SOURCES
    disk_faults/damage_test.cc
    disk_faults/every_block_test.cc
    disk_faults/full_disk_test.cc
    disk_faults/log_damage_test.cc
    disk_faults/scrub_test.cc
  LIBRARIES keyleaf_core_support keyleaf_test_support)

keyleaf_test(database_tests
  SOURCES
    database/backup_test.cc
    database/concurrency_test.cc
    database/database_test.cc
    database/lock_set_test.cc
    database/rebuild_test.cc
    database/replica_test.cc
    database/reply_memory_test.cc
    database/snapshot_test.cc
  LIBRARIES keyleaf_core_support keyleaf_test_support)

keyleaf_test(application_tests
  SOURCES
    applications/concurrency_test.cc
    applications/expiry_test.cc
    applications/lease_test.cc
    applications/transaction_test.cc
    applications/watch_test.cc
  LIBRARIES keyleaf_core_support keyleaf_test_support)

keyleaf_test(document_tests
  SOURCES documents/documents_test.cc documents/model_test.cc documents/sorter_test.cc
  LIBRARIES keyleaf_core_support rapidcheck
  ENVIRONMENT RC_PARAMS=max_success=${model_cases})

keyleaf_test(allocation_tests
  SOURCES database/allocation_test.cc
  LIBRARIES keyleaf_core_support)
