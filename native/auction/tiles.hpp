// A phase of the auction for points, tile by tile, so that it works in the cache and on all
// threads.
//
// A tile is a run of columns, which lie near each other. In a round, each tile serves the free rows
// that want its columns, and those that they displace. It sees its own prices as they rise, and the
// others as they were when the round began. Those are too low if anything, which only makes a bid
// smaller, so the invariant is that of auction.hpp. A row whose best column is in another tile
// waits there for the next round. No tile sees what another does meanwhile, so the outcome does not
// depend on the threads.
//
// Long paths are dear on an index, as each row is searched again and again, further out. So a price
// war raises ε instead, and the floor is lifted by steps, with bids in between.
#pragma once

#include "auction/market.hpp"

namespace bpmatch {

class TiledAuction {
 public:
  explicit TiledAuction(Market<double>& market);

  // Matches every row, and leaves no free column more than ε above the floor. A `first` phase may
  // raise ε. Returns false if it stalls or time is up, and the caller must then end the phase.
  bool run_phase(double& epsilon, bool first);

 private:
  struct Sale {
    Index col;
    double price;
  };

  struct alignas(64) Tile {
    std::vector<Index> queue;
    std::vector<std::pair<Index, Index>> leaving;  // rows, and the tiles that they want
    std::vector<Sale> sales;
    Offset scans = 0, visits = 0;
  };

  // One thread's copy of the prices.
  struct alignas(64) Desk {
    LargeVector<double> prices;
    Offset seen = -1;  // the changes that it has
  };

  void enqueue(Index row, Index tile);
  void enqueue_free_rows();
  void round();
  void catch_up(Desk& desk) const;
  void forget_changes();
  void serve(Index tile, int worker);
  double highest_free_price() const;
  void lift_floor(double step);

  Market<double>& market_;
  std::optional<Team> own_team_;
  Team& team_;
  const int shift_;  // from a column to its tile
  std::vector<Tile> tiles_;
  std::vector<Desk> desks_;
  std::vector<Index> busy_, serving_;  // tiles with rows in their queues
  std::vector<Index> changes_;         // the columns whose prices rose, since...
  Offset forgotten_ = 0;               // ...this many did
  Offset waiting_ = 0;
  double epsilon_ = 0;
};

}  // namespace bpmatch
