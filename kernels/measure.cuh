// The stimulus of a trial and the measures of engine.Activity. A feature belongs to one thread throughout.
#pragma once
#include "trial.cuh"

// play sets the stimulus of a round, as trial.Source does, and clears the jumps of the readouts.
DEVICE void play(const Trial &trial, int first, int steps) {
  const int features = trial.featureCount, hold = trial.hold;
  for (int k = threadIdx.x; k < features; k += blockDim.x) {
    for (int i = 0; i < steps; i++) trial.inRound(1, i, k) = trial.inRound(2, i, k) = 0;
    if (hold > 0) {
      for (int i = 0; i < steps; i++) trial.inRound(0, i, k) = __ldg(trial.samples + (long long)((first + i) / hold) * features + k);
      continue;
    }
    Feature &feature = trial.features[k];
    Stream stream = feature.stream;
    float s = feature.s, spare = feature.spare, keep = trial.samples[k], kick = trial.samples[features + k];
    for (int i = 0; i < steps; i++) {
      float xi = stream.next(first + i, spare);
      trial.inRound(0, i, k) = s = first + i == 0 ? 0 : keep * s + kick * xi;
    }
    feature.stream = stream, feature.s = s, feature.spare = spare;
  }
}

// decode adds the tuning of the neurons that fire at step i of a round to the jumps of their readouts.
DEVICE void decode(const Trial &trial, int i, const int *fired, int count) {
  for (int k = threadIdx.x; k < trial.featureCount; k += blockDim.x) {
    const float *tuning = reinterpret_cast<const float *>(trial.tuning + (long long)k * trial.quads);
    float ofE = 0, ofI = 0;
    for (int j = 0; j < count; j++) {
      float w = __ldg(tuning + fired[j]);
      if (fired[j] < 4 * trial.quadsE) ofE += w; else ofI += w;
    }
    trial.inRound(1, i, k) = ofE, trial.inRound(2, i, k) = ofI;
  }
}

// follow takes x ← (1 − dt/τ_x) x + dt·s and x̂ ← λx̂ + f·w through a round, and sums their errors.
// Where rounds end depends on timing, so nothing may be summed round by round.
DEVICE void follow(const Trial &trial, int first, int steps) {
  for (int k = threadIdx.x; k < trial.featureCount; k += blockDim.x) {
    Sums sums = trial.features[k].sums;
    Sum *course = sums.course;
    for (int i = 0; i < steps; i++) {
      UNROLL for (int y = 0; y < 2; y++) {
        course[y + 1].add(fmaf(-trial.decay[y + 1], course[y + 1].value, trial.inRound(y + 1, i, k)));
        float error = course[y].value - course[y + 1].value;
        sums.squaredError[y].add(error * error);
        if (trial.windowFrom <= first + i && first + i < trial.windowTo) sums.windowed[y].add(course[y + 1].value);
      }
      course[0].add(fmaf(-trial.decay[0], course[0].value, trial.dt * trial.inRound(0, i, k)));
    }
    trial.features[k].sums = sums;
  }
}

// decayed returns eˣ − 1 for x ≤ 0: a series at x/256, then e²ˣ − 1 = (eˣ − 1)(eˣ + 1) eight times.
DEVICE float decayed(float x) {
  x = fmaxf(x, -20) * (1.0f / 256);
  float e = x * fmaf(fmaf(fmaf(fmaf(1.0f / 120, x, 1.0f / 24), x, 1.0f / 6), x, 0.5f), x, 1);
  UNROLL for (int i = 0; i < 8; i++) e *= e + 2;
  return e;
}

// tally accounts for a spike at step n. Raising r by 1 raises r² by 2r + 1, and that excess decays at a
// known rate for the rest of the trial, so steps without a spike cost nothing.
DEVICE void tally(const Trial &trial, int neuron, int n) {
  Tally t = trial.tallies[neuron];
  t.inWindow += trial.windowFrom <= n && n < trial.windowTo;
  n += trial.quadsE < trial.quads;  // with two cell types, the trace jumps one step after the spike
  float rate = trial.traceLog[neuron >= 4 * trial.quadsE], r = t.trace * (1 + decayed(rate * float(n - t.traceAt)));
  t.squaredTrace.add((2 * r + 1) * (decayed(2 * rate * float(trial.steps - n)) / decayed(2 * rate)));
  t.trace = r + 1, t.traceAt = n;
  trial.tallies[neuron] = t;
}
