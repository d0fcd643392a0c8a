// Every fixed limit of the engine, the daemon and the client. docs/limits.md has them as a table.
#pragma once

#include <cstddef>
#include <cstdint>

namespace keyleaf::limits {

inline constexpr std::size_t kKiB = 1024;
inline constexpr std::size_t kMiB = 1024 * kKiB;

// Records and indexes.
inline constexpr std::size_t kMaxKeyBytes = 512;
inline constexpr std::size_t kMaxValueBytes = 1 * kMiB;
inline constexpr std::uint32_t kMaxFields = 1024;
inline constexpr std::size_t kMaxIndexNameBytes = 128;
inline constexpr std::size_t kMaxIndexes = 4096;
inline constexpr std::size_t kMaxSecondaryIndexes = 64;  // On one base.
inline constexpr std::uint32_t kMinOrder = 3;
inline constexpr std::uint32_t kMinNodeBytes = 256;
inline constexpr std::size_t kMaxBulkLoads = 8;
inline constexpr std::size_t kMaxEmptyLeaves = 8;  // In a row, with lazy deletion.
inline constexpr std::size_t kMaxChainPages = 8;   // Of a hash's bucket, with integer keys.

// A JSON value past one of these is left out of a secondary index.
inline constexpr std::size_t kMaxDocumentDepth = 64;   // Of objects and arrays, one in another.
inline constexpr std::size_t kMaxDocumentKeys = 1024;  // In one index.
inline constexpr std::size_t kMaxPathBytes = 512;
inline constexpr std::size_t kIndexSortBytes = 16 * kMiB;  // For building a secondary index.

// Sketches of an index's structure. Keys past the bytes are left out.
inline constexpr std::uint32_t kMaxSketchWidth = 256;
inline constexpr std::uint32_t kMaxSketchKeys = 256;
inline constexpr std::size_t kMaxSketchBytes = 2 * kMiB;

// Batches. The bytes are those of byte keys and values.
inline constexpr std::size_t kMaxBatchOperations = 16384;
inline constexpr std::size_t kMaxBatchBytes = 4 * kMiB;
inline constexpr std::size_t kMaxAnswerBytes = 3 * kMiB;  // Values past this are left out.

// Transactions. Their operations count as one batch.
inline constexpr std::size_t kMaxChecks = 4096;
inline constexpr std::uint64_t kMaxCheckedRecords = 65536;  // That the checks' digests stand for.
inline constexpr std::uint64_t kMaxCheckedBytes = 64 * kMiB;
inline constexpr std::size_t kMaxFoundBytes =
    512 * kKiB;  // Failed checks' values past this are left out.

// Expiry, leases and locks.
inline constexpr std::int64_t kMaxTtlMilliseconds = 36'525LL * 86'400'000;  // 100 years.
inline constexpr std::size_t kMaxLeases = 65536;
inline constexpr std::size_t kMaxLockClaims = 4096;  // Holders and waiters, of all locks.
inline constexpr std::size_t kMaxLockNameBytes = 256;
inline constexpr std::uint32_t kMaxLockWaitSeconds = 60;  // Of one call.

// Watches.
inline constexpr std::uint64_t kMaxHistoryBytes = 1024 * kMiB;
inline constexpr std::size_t kMaxCommitEventBytes =
    16 * kMiB;  // Past this the history starts anew.
inline constexpr std::size_t kMaxWatches = 4096;
inline constexpr std::uint32_t kWatchProgressSeconds = 5;

// Storage.
inline constexpr std::size_t kMinPageBytes = 4 * kKiB;
inline constexpr std::size_t kMaxPageBytes = 64 * kKiB;
inline constexpr std::uint32_t kMaxPages = 1U << 28U;
inline constexpr std::size_t kMinCachePages = 64;
inline constexpr std::size_t kMaxOverdraftPages = 262144;  // Beyond the cache, on a failing disk.
inline constexpr std::size_t kMinReservePages = 64;        // Held back on the disk.
inline constexpr std::size_t kMaxSnapshots = 1024;
inline constexpr std::size_t kMaxQueuedWrites = 16384;
inline constexpr std::size_t kMaxQueuedWriteBytes = 32 * kMiB;
inline constexpr std::size_t kMaxReportedProblems = 100;

// The daemon.
inline constexpr std::size_t kMaxMessageBytes = 4 * kMiB;
inline constexpr std::size_t kMaxReceivedBytes = 16 * kMiB;    // Past this gRPC itself refuses.
inline constexpr std::size_t kMaxTransportBytes = 256 * kMiB;  // gRPC's own buffers.
inline constexpr std::size_t kMaxStatusBytes = 1 * kKiB;
inline constexpr std::size_t kMaxLogLineBytes = 4 * kKiB;
inline constexpr std::size_t kMaxDescriptors = 16384;  // Connections, less the files that are open.
inline constexpr std::size_t kReservedDescriptors = 32;  // Kept from connections, for the engine.
inline constexpr std::size_t kMaxCallsPerConnection = 1024;
inline constexpr std::size_t kMaxCalls = 8192;
inline constexpr std::size_t kMaxCallBytes = 128 * kMiB;  // The requests of all calls in progress.
inline constexpr std::size_t kMaxStreams = 256;           // Ranges, pipelines and backups.
inline constexpr std::size_t kMaxCallThreads = 64;
inline constexpr std::size_t kMaxReplyBytes = 256 * kMiB;  // Of all that are unfinished or unread.
inline constexpr std::size_t kSmallReplyBytes =
    4 * kKiB;                                             // Up to this, bounded by kMaxCalls alone.
inline constexpr std::uint32_t kMaxReplyWaitSeconds = 2;  // For room among those bytes.
inline constexpr std::size_t kRangeChunkBytes = 32 * kKiB;  // A response ends once it passes this.
inline constexpr std::size_t kSearchPageBytes = 1 * kMiB;   // Likewise, for one key's values.
inline constexpr std::size_t kMaxBatchRanges = 1024;
inline constexpr std::size_t kRangeBatchBytes = 2 * kMiB;  // Its ranges stop once they pass this.
inline constexpr std::uint32_t kMaxLoadIdleSeconds = 60;
inline constexpr std::size_t kPipelineWindowBatches = 8;
inline constexpr std::size_t kPipelineWindowBytes = 12 * kMiB;  // Requests and possible answers.
inline constexpr std::size_t kPipelineSpareBytes = 256 * kKiB;  // Kept between batches.
inline constexpr std::size_t kMaxClientSnapshots = 256;
inline constexpr std::uint32_t kDefaultSnapshotIdleSeconds = 60;
inline constexpr std::uint32_t kMaxSnapshotIdleSeconds = 3600;
inline constexpr std::size_t kMaxReflectionRequestBytes = 4 * kKiB;
inline constexpr std::uint32_t kMaxHandshakeSeconds = 20;
inline constexpr std::size_t kMaxSettingsFileBytes = 1 * kMiB;  // Also of tokens and certificates.
inline constexpr std::size_t kMaxTokens = 256;
inline constexpr std::size_t kMinTokenBytes = 16;
inline constexpr std::size_t kMaxTokenBytes = 512;
inline constexpr std::size_t kMaxHttpConnections = 8;
inline constexpr std::size_t kMaxHttpRequestBytes = 4 * kKiB;
inline constexpr std::uint32_t kMaxHttpSeconds = 5;
inline constexpr std::size_t kMaxSlowLinesPerSecond = 10;

// Groups. The first two decide what replicas forget, so all must have the same.
inline constexpr std::size_t kMaxRememberedReplyBytes = 32 * kMiB;
inline constexpr std::size_t kMaxRememberedClients = 65536;
inline constexpr std::size_t kMaxGroupNodes = 7;
inline constexpr std::uint64_t kMaxNodeId = 0xFFFF'FFFF;
inline constexpr std::size_t kMaxPeerAddressBytes = 255;
inline constexpr std::size_t kMaxKnownNodes = 64;  // Members or not, that a node keeps track of.
inline constexpr std::size_t kMaxPeerConnections = 64;  // That hold a thread.
inline constexpr std::size_t kMaxPeerRequestBytes = 64 * kKiB;
inline constexpr std::size_t kMaxEntryBytes = 7 * kMiB;  // Holds any batch, after 1 MiB of others.
inline constexpr std::size_t kMaxPeerMessageBytes = 16 * kMiB;
inline constexpr std::size_t kMaxCachedEntryBytes = 16 * kMiB;  // Besides those not yet on disk.
inline constexpr std::size_t kMaxUnsentBytes = 16 * kMiB;       // To one peer, and a message more.
inline constexpr std::size_t kMaxUnappliedBytes = 64 * kMiB;  // Past this a node takes no entries.

// The client.
inline constexpr std::size_t kMaxServerAddresses = 16;
inline constexpr std::uint32_t kMaxFailoverSeconds = 10;  // Of being refused by every address.
inline constexpr std::size_t kMaxPipelineWindow = 64;     // Batches in flight.
inline constexpr std::size_t kMaxPipelineBatchBytes = 3 * kMiB;  // Leaves room for the framing.
inline constexpr std::size_t kBulkLoadRequestBytes = 1 * kMiB;   // Sent once it passes this.
inline constexpr std::size_t kDefaultTransactionRuns = 256;
inline constexpr std::uint32_t kMaxConflictPauseMilliseconds = 20;
inline constexpr std::size_t kMaxComparedValueBytes = 128;  // A larger one is checked by digest.
inline constexpr std::uint32_t kMaxRevokeSeconds = 5;       // Of a kept lease or a lock.
inline constexpr std::uint32_t kMaxStopSeconds = 10;  // From SIGTERM to SIGKILL, under `lock`.
inline constexpr std::size_t kMaxRowBytes = 4 * kMiB;
inline constexpr std::size_t kMaxCellBytes = 1536 * kKiB;  // Holds any value in Base64.
inline constexpr std::size_t kMaxColumns = 16384;
inline constexpr std::size_t kMaxTitleRows = 32;
inline constexpr std::size_t kSampleRows = 256;  // That show a table's delimiter and header.
inline constexpr std::size_t kMaxJsonLineBytes = 8 * kMiB;  // Holds any value, escaped.
inline constexpr std::size_t kMaxJsonLineDepth = 1024;
inline constexpr std::size_t kMaxReportedBadRows = 10;
inline constexpr std::uint64_t kMaxSpoolBytes = 65536ULL * kMiB;  // A pipe's copy on disk.
inline constexpr std::size_t kSortMemoryBytes = 64 * kMiB;        // One sorted run of `load`.
inline constexpr std::size_t kMaxSortRuns = 1024;
inline constexpr std::size_t kMaxScriptLineBytes = 4 * kMiB;
inline constexpr int kMaxHistoryLines = 1000;
inline constexpr std::size_t kMaxFileCompletions = 4096;
inline constexpr std::size_t kMaxVerifiedKeys = 50'000'000;
inline constexpr std::uint64_t kMaxGeneratedRows = 1'000'000'000;  // Of each operation.
inline constexpr std::size_t kMaxDeletionCandidates = 1U << 20U;   // Keys that `gen` remembers.
inline constexpr std::size_t kMaxDrawnKeyBytes = 48;      // In DOT, the rest of a key is left out.
inline constexpr std::size_t kMaxExperimentSamples = 64;  // Files, or field counts times volumes.
inline constexpr std::size_t kMaxGridValues = 16;         // In each list of numbers.
inline constexpr std::size_t kMaxSampleBytes = 1024 * kMiB;  // Its keys and fields, 4 bytes each.
inline constexpr std::uint64_t kMaxExperimentRanges = 1'000'000;  // In each trial.
inline constexpr std::uint64_t kMaxSearchPercent = 10'000;        // Of an experiment's inserts.
inline constexpr std::uint32_t kMaxCleanupSeconds =
    30;  // After `experiment` or `bench` is stopped.
inline constexpr std::uint64_t kMaxBenchRecords = 1'000'000'000;
inline constexpr std::size_t kMaxBenchConnections = 256;
inline constexpr std::uint64_t kMaxBenchRate = 1'000'000'000;  // Operations a second.
inline constexpr std::uint32_t kMaxBenchSeconds = 86'400;      // Of each mix.

}  // namespace keyleaf::limits
