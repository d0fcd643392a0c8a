// The steps that starting a node and regrouping it have in common. They throw Faults.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "keyleaf/database.h"
#include "server/cluster/directory/identity.h"

namespace keyleaf::server::cluster {

FileSystem::Path damaged_pages(const Options& options);
void tell(const Options& options, Severity severity, const std::string& text);
// Returns damage as a value, and lets any other error through.
std::optional<Error> damage_in(const std::function<void()>& step);

std::unique_ptr<DirectoryLock> lock_wal(const Options& options);
// Without its pages the database would pass for a new one, so that is damage.
std::unique_ptr<Database> open_existing_database(const Options& options,
                                                 const StoredIdentity& stored);

}  // namespace keyleaf::server::cluster
