// What the kernels that code patches share. A block takes one patch, whose cells are padded with zeros.
#pragma once
#include "block.cuh"

enum Status { OK, Unconverged, Diverged };  // engine.Status

struct Progress {
  long long count;  // the spikes so far; with rates, the steps since momentum was last dropped
  int finished, status;
};

// An Active cell adds its row of the weights, times its rate, to the input of all cells.
struct __align__(8) Active {
  unsigned row;  // where it starts, in quads
  float rate;
};

struct Patches {
  const Quad *drive;      // Φs of each patch
  const Quad *recurrent;  // W
  void *state;            // of the kernel's own type; zero at first
  Quad *rates;
  Active *lists;          // for a Wide network, room for every cell of every patch
  Progress *progress;     // zero at first
  int quads;              // of a patch
  int from, to, steps;    // this launch does the steps from ≤ n < to, of so many in all
  float lambda, step;
};

template <bool Wide>
DEVICE Active *listOf(const Patches &patches, int patch) {
  return Wide ? patches.lists + 4ll * patch * patches.quads : reinterpret_cast<Active *>(dynamicShared);
}

// weighRows returns one quad of sum + Σ rate·row over the list. Here LCA spends its time: a warp reads 512
// contiguous bytes of each row, with eight such reads in flight.
DEVICE Quad weighRows(const Quad *column, const Active *list, int length, Quad sum = {}) {
  for (; length > 0; list += 8, length -= 8) {
    Quad weights[8];
    UNROLL for (int j = 0; j < 8; j++) weights[j] = j < length ? constant(column + list[j].row) : Quad{};
    UNROLL for (int j = 0; j < 8; j++) {
      float rate = j < length ? list[j].rate : 0;
      UNROLL for (int i = 0; i < 4; i++) sum.at[i] = fmaf(rate, weights[j].at[i], sum.at[i]);
    }
  }
  return sum;
}

// largest returns the largest magnitude in the quads that value(q) gives. NaN counts as infinite.
template <bool Wide, class Value>
DEVICE float largest(int quads, Value value) {
  float top = 0;
  eachQuad<Wide>(quads, [&](int q) {
    if (q >= quads) return;
    Quad x = value(q);
    UNROLL for (int i = 0; i < 4; i++) top = x.at[i] == x.at[i] ? fmaxf(top, fabsf(x.at[i])) : infinity();
  });
  return maxBlock(top);
}

// diverged applies engine.DivergenceFactor to the largest potential and the largest drive.
DEVICE bool diverged(float potential, float drive) {
  return potential == infinity() || drive == infinity() || potential > 1e4f * drive;
}
