// LCA with spikes, in the exact arithmetic of engine.SpikingLCA:
//
//   v ← max(v + dt (μ − λ), −q);   f = [v ≥ q];   v ← v − q f;   μ ← μ + dt (Φs − μ) − q (fW − f)
#include "patch.cuh"
#include "task.cuh"

struct Spike {
  Patches patches;
  float quantum, spikeRate;
  int transient, unused;
};

struct __align__(16) Integrators {
  Quad mu, v;
  int counts[4];
};

template <bool Wide>
DEVICE void spike(const Spike &task, int patch) {
  const Patches &batch = task.patches;
  const int quads = batch.quads;
  const long long first = (long long)patch * quads;
  const float quantum = task.quantum, dt = batch.step;
  Active *list = listOf<Wide>(batch, patch);
  State<Wide, Integrators> state(static_cast<Integrators *>(batch.state) + first, quads);
  auto driveOf = [&](int q) { return constant(batch.drive + first + q); };
  eachQuad<Wide>(quads, [&](int q) {
    if (q < quads && batch.from == 0) state.set(q, {driveOf(q), {}, {0, 0, 0, 0}});
  });

  // Both halves of a step need f, so v is only stored in the second.
  auto charged = [&](const Integrators &cells, int i) { return fmaxf(cells.v.at[i] + dt * (cells.mu.at[i] - batch.lambda), -quantum); };
  long long spikes = 0;
  for (int n = batch.from; n < batch.to; n++) {
    int length = 0;
    eachQuad<Wide>(quads, [&](int q) {
      Integrators cells = q < quads ? state.get(q) : Integrators{};
      unsigned marks = 0;
      UNROLL for (int i = 0; i < 4; i++) marks |= unsigned(charged(cells, i) >= quantum) << i;
      length = compact(marks, length, [&](int i, int at) { list[at] = {unsigned(4 * q + i) * quads, 1}; });
    });
    spikes += length;

    eachQuad<Wide>(quads, [&](int q) {
      if (q >= quads) return;
      Quad input = weighRows(batch.recurrent + q, list, length), drive = driveOf(q);  // fma(1, w, r) is r + w
      Integrators cells = state.get(q);
      UNROLL for (int i = 0; i < 4; i++) {
        float v = charged(cells, i), mu = cells.mu.at[i];
        bool fires = v >= quantum;
        cells.v.at[i] = fires ? v - quantum : v;
        cells.mu.at[i] = (mu + dt * (drive.at[i] - mu)) - quantum * (input.at[i] - float(fires));
        cells.counts[i] += fires && n >= task.transient;
      }
      state.set(q, cells);
    });
  }
  Progress &progress = batch.progress[patch];
  if (threadIdx.x == 0) progress.count += spikes;
  if (batch.to < batch.steps) return state.save();

  float current = largest<Wide>(quads, [&](int q) { return state.get(q).mu; });
  bool lost = diverged(current, fmaxf(largest<Wide>(quads, driveOf), quantum));
  eachQuad<Wide>(quads, [&](int q) {
    if (q >= quads) return;
    Quad rates;
    UNROLL for (int i = 0; i < 4; i++) rates.at[i] = lost ? 0 : float(state.get(q).counts[i]) * task.spikeRate;
    batch.rates[first + q] = rates;
  });
  if (threadIdx.x == 0) progress = {lost ? 0 : progress.count, true, lost ? Diverged : OK};
}

KERNEL(spiking_lca, Spike, 1024, 1) { spike<false>(task, block); }
KERNEL(spiking_lca_wide, Spike, 512, 1) { spike<true>(task, block); }
