#include "server/service/workers.h"

#include <array>
#include <asio/post.hpp>
#include <asio/strand.hpp>
#include <asio/thread_pool.hpp>

namespace keyleaf::server {

struct Workers::Pools {
  // In the order of Lane.
  std::array<asio::thread_pool, 8> lanes;
};

Workers::Workers(std::size_t call_threads)
    : pools_(new Pools{{asio::thread_pool(4 * call_threads), asio::thread_pool(2 * call_threads),
                        asio::thread_pool(2), asio::thread_pool(1), asio::thread_pool(2),
                        asio::thread_pool(1), asio::thread_pool(1), asio::thread_pool(2)}}) {}

Workers::~Workers() {
  for (asio::thread_pool& lane : pools_->lanes) lane.join();
}

void Workers::post(Lane lane, Job job) {
  asio::post(pools_->lanes[std::to_underlying(lane)], std::move(job));
}

Workers::Line Workers::line(Lane lane) {
  return [strand = asio::make_strand(pools_->lanes[std::to_underlying(lane)])](Job job) {
    asio::post(strand, std::move(job));
  };
}

}  // namespace keyleaf::server
