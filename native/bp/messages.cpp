#include "bp/messages.hpp"

#include <algorithm>
#include <cmath>

namespace bpmatch {
namespace {

using simd::Inbox;

constexpr Offset kStripeWork = 1 << 18;  // about 100 µs, twice the cost of waking a thread
constexpr Offset kWaveWork = 1 << 22;    // a thread's share between looks at the watch: 2 ms or so
constexpr Offset kColumnWork = 32;       // to clear and merge one column of a stripe

// Takes a message from a new sender, or a lower one in place of what a sender sent before.
void receive(Inbox& inbox, double message, Index sender) {
  if (message < inbox.best || (message == inbox.best && sender < inbox.sender)) {
    if (sender != inbox.sender) inbox.second = inbox.best;
    inbox.best = message;
    inbox.sender = sender;
  } else if (message < inbox.second && sender != inbox.sender) {
    inbox.second = message;
  }
}

// Adds the option of staying unmatched, worth 0, to a node's two lowest messages.
Inbox with_zero(const Inbox& inbox) {
  return {std::min(inbox.best, 0.0), std::min(inbox.second, 0.0), inbox.sender};
}

std::vector<double> prices_of(const std::vector<Inbox>& inboxes, bool optional) {
  std::vector<double> prices;
  prices.reserve(inboxes.size());
  for (const Inbox& heard : inboxes) {
    const Inbox inbox = optional ? with_zero(heard) : heard;
    const double low = std::isfinite(inbox.best) ? inbox.best : inbox.second;
    const double high = std::isfinite(inbox.second) ? inbox.second : low;
    prices.push_back(std::isfinite(low) ? 0.0 - (low / 2 + high / 2) : 0.0);  // never −0
  }
  return prices;
}

const DenseView* contiguous_floats(const Source<double>& source) {
  const auto* dense = dynamic_cast<const DenseSource*>(&source);
  const bool fits = dense && dense->view().col_step == 1 && !is_integer(dense->view().dtype);
  return fits ? &dense->view() : nullptr;
}

}  // namespace

Messages::Messages(const Source<double>& source, std::optional<double> threshold)
    : source_(source),
      view_(contiguous_floats(source)),
      threshold_(threshold),
      rows_optional_(threshold || source.rows > source.cols),
      cols_optional_(threshold || source.cols > source.rows),
      rows_(source.rows, {0, 0, kNone}),
      cols_(source.cols, {0, 0, kNone}),
      next_rows_(source.rows),
      col_levels_(source.cols),
      usual_col_levels_(source.cols),
      next_believer_(source.cols) {}

// What a node takes off a cost: `second` towards `sender`, and `best` towards all others.
Inbox Messages::levels(const Inbox& inbox, bool optional) const {
  if (!optional) return inbox;
  // The first messages are bare costs, whose sign means nothing without a threshold. The longer
  // side treats them as positive, so that adding a constant to the costs changes no belief.
  if (!threshold_) return iterations_ == 1 ? Inbox{0, 0, kNone} : with_zero(inbox);
  const Inbox capped = with_zero(inbox);
  return {capped.best + *threshold_, capped.second + *threshold_, capped.sender};
}

void Messages::step(Team& team, Watch& watch) {
  const Offset row_work = source_.scan_work() + simd::kMessageChunk, rows = source_.rows;
  const Offset least_share = std::max(kStripeWork, kColumnWork * source_.cols);
  const int stripes = int(std::clamp<Offset>(rows * row_work / least_share, 1, team.size()));
  const Offset wave = stripes * (1 + kWaveWork / row_work);
  const Offset block = simd::kMessageRows * (1 + kStripeWork / 16 / row_work);
  prepare(stripes);
  for (Offset first = 0; first < rows; first += wave) {
    const Offset count = std::min(wave, rows - first);
    std::atomic<Offset> next{first};  // claimed in blocks, as a thread may be slow to start
    team.run(stripes, [&](Index k, int) {
      for (Offset top; (top = next.fetch_add(block)) < first + count;) {
        const Index end = Index(std::min(top + block, first + count));
        for (Index i = Index(top); i < end; i += simd::kMessageRows) {
          visit(i, std::min(simd::kMessageRows, end - i), stripes_[k]);
        }
      }
    });
    watch.tick(count * row_work);
  }
  gather(stripes);
  rows_.swap(next_rows_);
  ++iterations_;
}

Mail Messages::outgoing() const {
  Mail mail{rows_, cols_};
  for (Inbox& inbox : mail.of_rows) inbox = levels(inbox, rows_optional_);
  for (Inbox& inbox : mail.of_cols) inbox = levels(inbox, cols_optional_);
  return mail;
}

Mail Messages::relay(const Source<double>& block, Mail outgoing, Watch& watch) {
  Messages part(block);
  part.rows_optional_ = part.cols_optional_ = false;  // the levels already allow for that
  part.deliver(std::move(outgoing));
  Team alone(1);
  part.step(alone, watch);
  return {std::move(part.rows_), std::move(part.cols_)};
}

void Messages::deliver(Mail received) {
  rows_ = std::move(received.of_rows);
  cols_ = std::move(received.of_cols);
  ++iterations_;
}

void Messages::prepare(int stripes) {
  first_believer_.assign(source_.rows, kNone);
  for (Index j = 0; j < source_.cols; ++j) {
    const Inbox from = col_levels_[j] = levels(cols_[j], cols_optional_);
    usual_col_levels_[j] = from.best;
    if (from.sender == kNone) continue;
    next_believer_[j] = first_believer_[from.sender];
    first_believer_[from.sender] = j;
  }
  stripes_.resize(stripes);
  for (Stripe& stripe : stripes_) {
    stripe.best.assign(source_.cols, kInfinity);
    stripe.second.assign(source_.cols, kInfinity);
    stripe.sender.assign(source_.cols, kNone);
    stripe.work.resize(source_.cols / simd::kMessageChunk * simd::kMessageRows);
  }
}

void Messages::visit(Index first, Index count, Stripe& stripe) {
  if (view_ && view_->dtype == Dtype::f32) return visit_in_place<float>(first, count, stripe);
  if (view_) return visit_in_place<double>(first, count, stripe);
  Stored<double> rows[simd::kMessageRows];
  for (Index r = 0; r < count; ++r) rows[r] = {source_.row(first + r, stripe.scratch[r]), false};
  visit_rows(first, count, rows, stripe);
}

template <class T>
void Messages::visit_in_place(Index first, Index count, Stripe& stripe) {
  Stored<T> rows[simd::kMessageRows];
  for (Index r = 0; r < count; ++r) {
    const T* entries = static_cast<const T*>(view_->data) + (first + r) * view_->row_step;
    rows[r] = {{entries, nullptr, source_.cols}, view_->negate};
  }
  visit_rows(first, count, rows, stripe);
}

template <class T>
void Messages::visit_rows(Index first, Index count, const Stored<T>* rows, Stripe& stripe) {
  Inbox from[simd::kMessageRows], inboxes[simd::kMessageRows];
  const Offset ahead = view_ ? simd::kMessageRows * view_->row_step : 0;
  simd::RowBatch batch{first, count, std::is_same_v<T, float>, rows[0].negate, ahead, {}, {}};
  Index chunks = source_.cols / simd::kMessageChunk;
  for (Index r = 0; r < simd::kMessageRows; ++r) {
    const Index shown = std::min(r, count - 1);
    from[r] = levels(rows_[first + shown], rows_optional_);
    batch.entries[r] = rows[shown].costs;
    batch.levels[r] = from[r].best;
    if (rows[shown].cols) chunks = 0;
  }
  if (chunks) {
    const simd::Inboxes cols{stripe.best.data(), stripe.second.data(), stripe.sender.data()};
    BPMATCH_DISPATCH(exchange_messages)(batch, chunks, usual_col_levels_.data(), cols,
                                        stripe.work.data(), inboxes);
  }
  const Index done = chunks * simd::kMessageChunk;
  for (Index r = 0; r < count; ++r) {
    if (done) mend_favourites(first + r, rows[r], done, from[r], inboxes[r], stripe);
    next_rows_[first + r] = visit_entries(first + r, rows[r], done, from[r], inboxes[r], stripe);
  }
}

// The kernel sends every message at its sender's usual level. Those towards a sender's favourite
// are in truth lower, so they can be put right afterwards.
template <class T>
void Messages::mend_favourites(Index i, const Stored<T>& costs, Index end, const Inbox& from,
                               Inbox& inbox, Stripe& stripe) const {
  for (Index j = first_believer_[i]; j != kNone; j = next_believer_[j]) {
    if (j < end) receive(inbox, costs[j] - col_levels_[j].second, j);
  }
  if (const Index j = from.sender; j != kNone && j < end) {
    Inbox favourite{stripe.best[j], stripe.second[j], Index(stripe.sender[j])};
    receive(favourite, costs[j] - from.second, i);
    stripe.best[j] = favourite.best;
    stripe.second[j] = favourite.second;
    stripe.sender[j] = favourite.sender;
  }
}

// Exchanges the messages of the entries from `begin` on. Senders come in rising order, so a strict
// comparison settles ties. Selections stand in for branches, which short rows would mispredict.
template <class T>
Inbox Messages::visit_entries(Index i, Stored<T> row, Index begin, Inbox from, Inbox inbox,
                              Stripe& stripe) const {
  for (Index k = begin; k < row.size; ++k) {
    const Index j = row.col(k);
    const double cost = row[k];
    if (!(cost > -kInfinity)) throw InvalidCost{};
    if (cost == kInfinity) continue;
    const Inbox& col = col_levels_[j];
    const double to_row = cost - (col.sender == i ? col.second : col.best);
    inbox.sender = to_row < inbox.best ? j : inbox.sender;
    inbox.second = std::min(inbox.second, std::max(inbox.best, to_row));
    inbox.best = std::min(inbox.best, to_row);

    const double to_col = cost - (from.sender == j ? from.second : from.best);
    const double best = stripe.best[j];
    stripe.sender[j] = to_col < best ? i : stripe.sender[j];
    stripe.second[j] = std::min(stripe.second[j], std::max(best, to_col));
    stripe.best[j] = std::min(best, to_col);
  }
  return inbox;
}

void Messages::gather(int stripes) {
  for (Index j = 0; j < source_.cols; ++j) {
    Inbox inbox{stripes_[0].best[j], stripes_[0].second[j], Index(stripes_[0].sender[j])};
    for (int k = 1; k < stripes; ++k) {
      receive(inbox, stripes_[k].best[j], Index(stripes_[k].sender[j]));
      inbox.second = std::min(inbox.second, stripes_[k].second[j]);
    }
    cols_[j] = inbox;
  }
}

Beliefs Messages::beliefs() const {
  const auto favourites = [&](const std::vector<Inbox>& inboxes) {
    std::vector<Index> partners;
    partners.reserve(inboxes.size());
    for (const Inbox& inbox : inboxes) {
      partners.push_back(threshold_ && inbox.best >= 0 ? kNone : inbox.sender);
    }
    return partners;
  };
  return {favourites(rows_), favourites(cols_)};
}

std::vector<double> Messages::prices() const { return prices_of(cols_, cols_optional_); }

std::vector<double> Messages::row_prices() const { return prices_of(rows_, rows_optional_); }

}  // namespace bpmatch
