#include "direct/bidders.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

namespace bpmatch::direct {
namespace {

constexpr float kFarthest = 0x1p100f;  // no cost counts for more, so that sums stay finite
constexpr std::size_t kLinesAhead = 16, kSeatsAhead = 6;
constexpr std::size_t kBatch = 32;

struct Offer {
  Index node, wanted;
  float price, rise, value;  // the first and last are those before the bid
};

}  // namespace

Bidders::Bidders(Graph& graph, Side& side, double exit_cost, double scale)
    : seats(side.nodes.size() + 2),
      graph_(graph),
      side_(side),
      count_(Index(side.nodes.size())),
      exit_cost_(exit_cost),
      scale_(scale),
      duals_(count_),
      scratch_(graph.crew.team.size()) {
  for (Index node = 0; node < count_; ++node) {
    duals_[node] = side.nodes[node].dual;
    seats[node].mate = side.nodes[node].mate;
  }
}

float Bidders::narrowed(double cost) const {
  const float single = float(cost * scale_), below = single < kFarthest ? single : kFarthest;
  return below > -kFarthest ? below : -kFarthest;
}

float Bidders::exit_value(Index node) const {
  return exit_cost_ < kInfinity ? narrowed(exit_cost_ - duals_[node]) : kNoOffer;
}

void Bidders::choose_line(Index node, const Bidders& other, std::vector<float>& scratch) {
  constexpr int kLast = Line::kLast;
  const Offset first = side_.starts[node], size = side_.starts[node + 1] - first;
  const Index* const neighbours = side_.neighbours + first;
  const double *const costs = side_.costs + first, *const duals = other.duals_.data();
  const double dual = duals_[node];
  const auto reduced = [&](Offset k) { return narrowed(costs[k] - dual - duals[neighbours[k]]); };
  Line& line = lines_[node];
  std::ranges::fill(line.costs, kNoOffer);
  std::ranges::fill(line.nodes, other.exit());
  const float way_out = line.costs[kLast] = exit_value(node);
  if (size <= kLast + (way_out == kNoOffer)) {
    for (Offset k = 0; k < size; ++k) {
      line.costs[k] = reduced(k);
      line.nodes[k] = neighbours[k];
    }
    return;
  }
  if (Offset(scratch.size()) < size + 4) scratch.resize(size + 4);
  float* const values = scratch.data();
  const Seat* const prices = other.seats.data();
  for (Offset k = 0; k < size; ++k) values[k] = reduced(k) + prices[neighbours[k]].price;
  std::fill_n(values + size, 4, kNoOffer);
  const Offset padded = (size + 3) / 4 * 4;
  float limit = eighth_least(values, padded);
  int taken = 0;
  const auto take = [&](Offset k) {
    line.costs[taken] = reduced(k);
    line.nodes[taken++] = neighbours[k];
  };
  for (Offset block = 0; block < padded; block += 64) {
    std::uint64_t below = 0;
    for (Offset k = block; k < std::min(padded, block + 64); k += 4) {
      Quad next;
      std::memcpy(&next, values + k, sizeof next);
      below |= std::uint64_t(lanes_of(next < limit)) << (k - block);
    }
    for (; below; below &= below - 1) {
      const Offset k = block + std::countr_zero(below);
      if (taken < kLast) {
        take(k);
        continue;
      }
      // The limit was too high. The worst of the eight lowers it.
      const auto value = [&](int place) {
        return line.costs[place] + prices[line.nodes[place]].price;
      };
      int worst = 0;
      for (int place = 1; place < kLast; ++place)
        worst = value(place) > value(worst) ? place : worst;
      limit = std::min(limit, std::max(value(worst), values[k]));
      if (values[k] >= value(worst)) continue;
      line.costs[worst] = reduced(k);
      line.nodes[worst] = neighbours[k];
    }
  }
  // Ties fill the line only where they are its best. Each node starts elsewhere among them.
  if (taken < 3) {
    Offset k = Offset((std::uint32_t(node) * 2654435769u * std::uint64_t(size)) >> 32);
    for (Offset seen = 0; seen < size && taken < kLast; ++seen, k = k + 1 < size ? k + 1 : 0) {
      if (values[k] == limit) take(k);
    }
  }
  if (limit < way_out) {
    line.costs[kLast] = limit;
    line.nodes[kLast] = other.bound();
  }
}

void Bidders::choose_lines(const Bidders& other) {
  if (!lines_) lines_ = large_array<Line>(count_);
  graph_.crew.share(count_, graph_.entries, [&](Index first, Index last, int worker) {
    for (Index node = first; node < last; ++node) {
      if (other.count_ > kNodesInCache && node + 4 < last) {
        side_.prefetch_neighbours(node + 4, other.duals_.data());
        side_.prefetch_neighbours(node + 4, other.seats.data());
      }
      choose_line(node, other, scratch_[worker].values);
    }
  });
  graph_.crew.count(graph_.entries);
}

void Bidders::clear_lines(const Bidders& other) {
  if (!lines_) lines_ = large_array<Line>(count_);
  Line blank;
  std::ranges::fill(blank.costs, -kFarthest);
  std::ranges::fill(blank.nodes, other.bound());
  std::fill_n(lines_.get(), count_, blank);
}

void Bidders::announce_falls(const LargeVector<Seat>& former, Bidders& other) {
  for (Index node = 0; node < count_; ++node) {
    Seat& seat = seats[node];
    if (!(seat.price < former[node].price)) continue;
    if (const float floor = -exit_value(node); seat.price < floor) {
      if (seat.mate != kNone) other.seats[seat.mate].price -= floor - seat.price;
      seat.price = floor;
    }
    graph_.crew.count(side_.degree(node));
    for (Offset e = side_.starts[node]; e < side_.starts[node + 1]; ++e) {
      prefetch(&other.lines_[side_.neighbours[std::min(e + 16, graph_.entries - 1)]]);
      const Index neighbour = side_.neighbours[e];
      Line& line = other.lines_[neighbour];
      const float value =
          narrowed(side_.costs[e] - other.duals_[neighbour] - duals_[node]) + seat.price;
      const bool listed = std::ranges::count(line.nodes, node) > 0;
      const bool hidden = !listed & (value < line.costs[Line::kLast]);
      line.costs[Line::kLast] = hidden ? value : line.costs[Line::kLast];
      line.nodes[Line::kLast] = hidden ? bound() : line.nodes[Line::kLast];
    }
  }
}

void Bidders::release(Bidders& other, float epsilon) {
  graph_.crew.share(count_, 4 * Offset(count_), [&](Index first, Index last, int) {
    for (Index node = first; node < last; ++node) {
      if (other.count_ > kNodesInCache && node + 4 < last) {
        for (const Index soon : lines_[node + 4].nodes) prefetch(&other.seats[soon]);
      }
      Seat& seat = seats[node];
      const float best = choose(lines_[node], other.seats.data()).best;
      if (best + seat.price >= -epsilon) continue;
      seat = {-best, kNone};
    }
  });
  other.forget_lost_mates(*this);
}

void Bidders::forget_lost_mates(const Bidders& other) {
  graph_.crew.share(count_, count_, [&](Index first, Index last, int) {
    for (Index node = first; node < last; ++node) {
      Index& mate = seats[node].mate;
      mate |= -Index(other.seats[mate == kNone ? other.exit() : mate].mate != node);
    }
  });
}

void Bidders::list_free(std::vector<Index>& free) const {
  free.resize(count_);
  std::size_t size = 0;
  for (Index node = 0; node < count_; ++node) {
    free[size] = node;
    size += int(seats[node].mate == kNone) & (-seats[node].price != exit_value(node));
  }
  free.resize(size);
}

void Bidders::bid(Bidders& other, std::vector<Index>& free, float epsilon, float most,
                  std::size_t few, Offset allowed) {
  Seat *const own = seats.data(), *const theirs = other.seats.data();
  const Line* const lines = lines_.get();
  Index* const queue = free.data();
  const Index bound = other.bound();
  const bool far = other.count_ > kNodesInCache;
  const auto offer_of = [&](Index node) {
    const Choice choice = choose(lines[node], theirs);
    const Index wanted = lines[node].nodes[choice.place];
    const float rise = std::max(std::min(choice.second - choice.best, most), epsilon);
    return Offer{node, wanted, theirs[wanted].price, rise, choice.best};
  };
  std::size_t size = free.size(), outbid = 0;
  const auto make = [&](const Offer& offer) {
    const Index loser = theirs[offer.wanted].mate;
    theirs[offer.wanted] = {offer.price + offer.rise, offer.node};
    own[offer.node] = {-(offer.value + offer.rise), offer.wanted};
    queue[outbid] = loser;
    outbid += loser != kNone;
    if (size <= kBatch) prefetch(lines + loser);
  };
  std::vector<Index> stale;
  for (; size > few && allowed > 0; size = std::exchange(outbid, 0)) {
    for (std::size_t first = 0; first < size; first += kBatch) {
      // Offers that are worked out before any is made do not wait for one another.
      const std::size_t count = std::min(kBatch, size - first);
      Offer offers[kBatch];
      for (std::size_t k = first; k < first + count; ++k) {
        if (k + kLinesAhead < size) {
          prefetch(lines + queue[k + kLinesAhead]);
          prefetch(own + queue[k + kLinesAhead]);
        }
        if (far && k + kSeatsAhead < size) {
          for (const Index soon : lines[queue[k + kSeatsAhead]].nodes) prefetch(theirs + soon);
        }
        offers[k - first] = offer_of(queue[k]);
      }
      for (Offer& offer : std::span(offers, count)) {
        if (theirs[offer.wanted].price != offer.price) [[unlikely]]
          offer = offer_of(offer.node);
        if (offer.wanted < bound) [[likely]] {
          make(offer);
        } else if (offer.wanted == bound) {
          prefetch(side_.starts + offer.node);
          prefetch(&duals_[offer.node]);
          stale.push_back(offer.node);
        } else {
          own[offer.node] = {-offer.value, kNone};
        }
      }
    }
    for (std::size_t k = 0; k < stale.size(); ++k) {
      if (k + 4 < stale.size()) {
        side_.prefetch_all(stale[k + 4]);
        prefetch(lines + stale[k + 4]);
      }
      const Index node = stale[k];
      const Offset edges = side_.starts[node + 1] - side_.starts[node];
      choose_line(node, other, scratch_[0].values);
      graph_.crew.count(edges);
      allowed -= edges / 4;
      if (const Offer offer = offer_of(node); offer.wanted < bound) {
        make(offer);
      } else {
        own[node] = {-offer.value, kNone};
      }
    }
    stale.clear();
    allowed -= Offset(size);
    bids += Offset(size);
    graph_.crew.watch.tick(64 * Offset(size));
  }
  free.resize(size);
  for (const Index node : free) own[node].mate = kNone;
}

double Bidders::dual_of(Index node) const {
  const bool left = seats[node].mate == kNone && -seats[node].price == exit_value(node);
  return left ? exit_cost_ : duals_[node] - seats[node].price / scale_;
}

void Bidders::absorb_prices() {
  for (Index node = 0; node < count_; ++node) {
    duals_[node] = dual_of(node);
    seats[node].price = 0;
  }
}

void Bidders::write_back() const {
  for (Index node = 0; node < count_; ++node) {
    side_.nodes[node].dual = dual_of(node);
    side_.nodes[node].mate = seats[node].mate;
  }
}

float Bidders::largest_price() const {
  float largest = 0;
  for (const Seat& seat : seats) largest = std::max(largest, std::abs(seat.price));
  return largest;
}

}  // namespace bpmatch::direct
