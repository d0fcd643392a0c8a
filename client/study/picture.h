// Draws an index's structure. Both forms end by saying what they leave out, if anything.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "keyleaf/client/structure.h"

namespace keyleaf::study {

// A line for each level of a tree, or for each directory entry of a hash.
std::vector<std::string> draw_as_text(const client::Structure& structure);
// The lines of a Graphviz graph.
std::vector<std::string> draw_as_dot(const client::Structure& structure);

bool is_hash(const client::Structure& structure);
// Reads "cut off: showing 2 of 5 levels (see --depth)". Empty if the structure is whole.
std::string cut_off_note(const client::Structure& structure);
// The low bits of the hashes that a directory entry serves.
std::string entry_bits(const client::Structure& structure, std::size_t entry);
// Reads "local depth 2, overflow pages 1".
std::string bucket_note(const client::PageSketch& bucket);
// Reads "... 40 more". Empty if all of the page's keys are listed.
std::string more_keys_note(const client::PageSketch& page);

}  // namespace keyleaf::study
