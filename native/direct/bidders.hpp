// One side of the auction in direct/scaling.hpp: its nodes' lines, and their bids.
//
// Costs are reduced by the graph's duals and scaled, so that single precision holds them. A line
// with more edges than places ends with a bound on the values of the others, and is chosen anew
// once that bound is its best.
#pragma once

#include "direct/graph.hpp"
#include "direct/lines.hpp"

namespace bpmatch::direct {

class Bidders {
 public:
  // `exit_cost` is what a node pays to stay unmatched. Both sides must have the same `scale`.
  Bidders(Graph& graph, Side& side, double exit_cost, double scale);

  // Fills every line, at the other side's prices.
  void choose_lines(const Bidders& other);

  // Leaves every line to be chosen when its node next bids.
  void clear_lines(const Bidders& other);

  // Keeps the other side's bounds true, where prices have fallen below those of `former`. A price
  // that a last ε took below that of the way out is put back there.
  void announce_falls(const LargeVector<Seat>& former, Bidders& other);

  // Frees the nodes that are more than `epsilon` from their best.
  void release(Bidders& other, float epsilon);

  // Lists the nodes that have no mate, and would not be content without one.
  void list_free(std::vector<Index>& free) const;

  // The free nodes bid until only `few` are left or `allowed` bids have been made. A price rises by
  // `epsilon` at least, and by not much over `most`.
  void bid(Bidders& other, std::vector<Index>& free, float epsilon, float most, std::size_t few,
           Offset allowed);

  // Reduces the costs by the prices, which become zero. The lines must then be chosen anew.
  void absorb_prices();

  // Gives the graph's nodes their duals and mates.
  void write_back() const;

  float largest_price() const;

  Offset bids = 0;
  LargeVector<Seat> seats;  // and two more, always at no price, for `bound` and `exit`

 private:
  struct alignas(64) Scratch {
    std::vector<float> values;
  };

  // What a line has in place of a node of this side.
  Index bound() const { return count_; }
  Index exit() const { return count_ + 1; }

  void forget_lost_mates(const Bidders& other);
  double dual_of(Index node) const;
  float narrowed(double cost) const;
  float exit_value(Index node) const;
  void choose_line(Index node, const Bidders& other, std::vector<float>& scratch);

  Graph& graph_;
  Side& side_;
  const Index count_;
  const double exit_cost_, scale_;
  LargeVector<double> duals_;  // by which the costs are reduced
  LargeArray<Line> lines_;
  std::vector<Scratch> scratch_;  // by worker
};

}  // namespace bpmatch::direct
