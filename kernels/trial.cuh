// The arguments and the state of a spiking trial. Each population is padded to whole quads with neurons
// that have no weights and an infinite threshold; a neuron's number here counts the padding.
#pragma once
#include "block.cuh"
#include "noise.cuh"

// A trial runs in rounds: play the stimulus, integrate, follow the readouts.
constexpr int roundSteps = 64;
constexpr int leapSteps = 16;  // trial.Leap; if a trial has leaps, its rounds begin with one

// A Sum carries its rounding error along (Kahan), which stands in for the CPU's float64.
struct Sum {
  float value, lost;

  DEVICE void add(float x) {
    float corrected = x + lost, next = value + corrected;
    lost = corrected - (next - value);
    value = next;
  }
};

struct Neurons {  // a quad of them
  Stream streams[4];
  Quad threshold, v, r, drive, spare;
  Quad goal, rest;  // of a leap, in which streams are the bridges
};

struct Totals {  // the streams of η for a quad of E, which only the start of a leap needs
  Stream streams[4];
  Quad spare;
};

struct Leaps {
  unsigned long long bridges;  // their family in leap 0
  float decay, spread;         // from here on, trial.Leaps
  float left[leapSteps], share[leapSteps], fresh[leapSteps], spent[leapSteps];
};

struct Sums {  // of one feature
  Sum course[3];  // x and both x̂, so that population y tracks course[y] with course[y + 1]
  Sum squaredError[2], windowed[2];
};

struct Feature {
  Stream stream;
  float s, spare;
  Sums sums;
};

struct Tally {  // of one neuron
  Sum squaredTrace;
  float trace;  // r at the step traceAt
  int traceAt, inWindow;
};

struct Course {
  long long spikes[2];
  int step;             // the first that is still to do
  int diverged;
  int logged, sampled;  // the spikes and the rows of voltages that the last launch recorded
};

struct Event {  // engine.Spike
  int step, neuron;
};

struct Trial {
  const Quad *tuning;      // a row for each feature
  const Quad *excitation;  // a row for each E neuron, over the I neurons
  const Quad *inhibition;  // a row for each inhibiting neuron, over all
  const float *samples;    // the stimulus, if hold > 0; else Keep of each feature, then Kick

  Course *course;
  Neurons *neurons;
  Feature *features;
  Tally *tallies;  // null unless the device measures
  float *round;    // for each step of a round and each feature: s, and the jumps of both x̂
  int *list;       // for a Wide network, room for every neuron
  Event *log;      // null unless the host observes
  Quad *voltages;
  Totals *totals;  // null unless the trial has leaps

  Leaps leaps;
  long long maxSpikes[2];
  int quads, quadsE, sizeE, featureCount;
  int steps, launchSteps, hold;
  int pulseNeuron, pulseFrom, pulseTo, windowFrom, windowTo;
  int logRoom, voltageRoom, voltageEvery;
  float leak, noise, input, reset, firstMean, firstSD, pulseDrive;
  float adaptation[2], traceKeep[2];
  float dt, decay[3];  // dt/τ of each course
  float traceLog[2];   // ln(1 − dt/τ_r)

  // With a single cell type, E inhibits itself.
  DEVICE int firstInhibitory() const { return quadsE < quads ? 4 * quadsE : 0; }
  DEVICE float &inRound(int plane, int step, int k) const { return round[(plane * roundSteps + step) * (long long)featureCount + k]; }
};

// driveOf returns w·(Input·s) for a quad, where stimulus(k) is s of feature k.
template <class Stimulus>
DEVICE Quad driveOf(const Trial &trial, int q, Stimulus stimulus) {
  const Quad *tuning = trial.tuning + q;
  Quad drive = {{-0.0f, -0.0f, -0.0f, -0.0f}};  // adding −0 changes no bit, not even the sign of a zero
  for (int first = 0; first < trial.featureCount; first += 3, tuning += 3ll * trial.quads) {  // three loads in flight
    Quad w[3];
    float u[3];
    UNROLL for (int k = 0; k < 3; k++) {
      w[k] = first + k < trial.featureCount ? constant(tuning + k * trial.quads) : Quad{};
      u[k] = first + k < trial.featureCount ? trial.input * stimulus(first + k) : -0.0f;
    }
    UNROLL for (int k = 0; k < 3; k++) {
      UNROLL for (int c = 0; c < 4; c++) drive.at[c] = fmaf(w[k].at[c], u[k], drive.at[c]);
    }
  }
  return drive;
}
