// A set of chosen pairs in which a node may have many partners. Rows and columns share one
// numbering. Each pair is listed at both ends, so adding and removing take constant time.
#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch::flow {

class Pairing {
 public:
  struct Link {
    Index partner;
    Index twin;  // the pair's place among the partner's links
  };

  explicit Pairing(std::span<const Index> capacities)
      : capacities_(capacities), lists_(capacities.size()) {}

  // Valid until the next add().
  std::span<const Link> of(Index node) const {
    return {links_.data() + lists_[node].first, std::size_t(count(node))};
  }

  Index count(Index node) const { return lists_[node].size; }
  Index room(Index node) const { return capacities_[node] - count(node); }

  // Both must have room.
  void add(Index a, Index b) {
    append(a, {b, count(b)});
    append(b, {a, count(a) - 1});
  }

  // Each node's last link takes the freed place.
  void remove(Index a, Index b) {
    if (count(a) > count(b)) std::swap(a, b);
    const Index place = Index(std::ranges::find(of(a), b, &Link::partner) - of(a).begin());
    const Index twin = at(a, place).twin;
    unlink(a, place);
    unlink(b, twin);
  }

 private:
  static constexpr Offset kFirstPlaces = 8;

  struct List {
    Offset first = 0;
    Index size = 0, places = 0;
  };

  Link& at(Index node, Index place) { return links_[lists_[node].first + place]; }

  // A full list moves to the end of the array, with twice the places.
  void append(Index node, const Link& link) {
    List& list = lists_[node];
    if (list.size == list.places) {
      list.places =
          Index(std::min<Offset>(capacities_[node], kFirstPlaces + 2 * Offset(list.size)));
      const Offset old = std::exchange(list.first, Offset(links_.size()));
      links_.resize(list.first + list.places);
      std::copy_n(links_.begin() + old, list.size, links_.begin() + list.first);
    }
    at(node, list.size++) = link;
  }

  void unlink(Index node, Index place) {
    const Index last = --lists_[node].size;
    if (place == last) return;
    const Link moved = at(node, place) = at(node, last);
    at(moved.partner, moved.twin).twin = place;
  }

  const std::span<const Index> capacities_;
  std::vector<List> lists_;
  std::vector<Link> links_;
};

}  // namespace bpmatch::flow
