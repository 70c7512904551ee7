// A set of chosen pairs in which a node may have many partners. Rows and columns share one
// numbering. Each pair is listed at both ends, so adding and removing take constant time.
#pragma once

#include <utility>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch::flow {

template <class V>
class Pairing {
 public:
  struct Link {
    Index partner;
    Index twin;  // the pair's place among the partner's links
    V cost;
  };

  explicit Pairing(Index nodes) : links_(nodes), marks_(nodes, 0) {}

  const std::vector<Link>& of(Index node) const { return links_[node]; }
  Index count(Index node) const { return Index(links_[node].size()); }

  void add(Index a, Index b, const V& cost) {
    links_[a].push_back({b, count(b), cost});
    links_[b].push_back({a, count(a) - 1, cost});
  }

  bool holds(Index a, Index b) const { return locate(a, b).second != kNone; }

  void remove(Index a, Index b) {
    const auto [node, place] = locate(a, b);
    remove_at(node, place);
  }

  // The node's last link takes the freed place.
  void remove_at(Index node, Index place) {
    const Link link = links_[node][place];
    unlink(node, place);
    unlink(link.partner, link.twin);
  }

  // Until the next call, marked() tells the node's partners from all other nodes.
  void mark_partners(Index node) {
    ++mark_;
    for (const Link& link : links_[node]) marks_[link.partner] = mark_;
  }
  bool marked(Index node) const { return marks_[node] == mark_; }

 private:
  // The end with fewer links, and the pair's place there.
  std::pair<Index, Index> locate(Index a, Index b) const {
    if (count(a) > count(b)) std::swap(a, b);
    for (Index place = 0; place < count(a); ++place) {
      if (links_[a][place].partner == b) return {a, place};
    }
    return {a, kNone};
  }

  void unlink(Index node, Index place) {
    std::vector<Link>& links = links_[node];
    if (place + 1 < count(node)) {
      links[place] = links.back();
      links_[links[place].partner][links[place].twin].twin = place;
    }
    links.pop_back();
  }

  std::vector<std::vector<Link>> links_;
  std::vector<Offset> marks_;
  Offset mark_ = 0;
};

}  // namespace bpmatch::flow
