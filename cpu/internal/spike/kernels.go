package spike

import (
	"math"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/internal/exact"
	"github.com/eigpu/eigpu/internal/trial"
)

// cells is what the kernels know of a trial. The assembly finds its fields through go_asm.h.
type cells struct {
	v, trace []float32
	firstI   int       // where I starts in those
	drive    []float32 // d of E, in whole tiles
	tuning   []float32 // a row as long as drive for each feature
	features int
	columns  [fused]int // the feature that each row of tuning meets; any will do for a row of zeros
	groups   [2]group

	leak, scale, input float32 // the Plan's Leak, Noise and Input
}

// A group is the constants of one population.
type group struct {
	lowest      float32 // of its thresholds
	adaptation  float32 // −α
	keep, floor float32 // of its traces
}

// kernels are the loops of one instruction set. Each does just what its namesake in plain Go does.
type kernels struct {
	fill trial.Filler
	// The glides take the drive from cells.drive, or fuse its computation. Index 1 includes adaptation.
	glideDriven, glideFused [2]glider
	project                 func(c *cells, stimulus []float32)
	add                     func(v, row []float32, sign float32)
	above                   func(masks []byte, v, thresholds []float32)
}

// A glider does up to limit steps without synapses, each with its row of noise and of the stimulus. It stops
// after one that leaves a voltage near, that is above the lowest threshold of its population.
type glider func(c *cells, noise, stimulus []float32, limit int) (steps int, near bool)

var generic = kernels{
	fill:        trial.Fill,
	glideDriven: [2]glider{glide(false, false), glide(false, true)},
	glideFused:  [2]glider{glide(true, false), glide(true, true)},
	project:     project,
	add:         add,
	above:       above,
}

func glide(fuse, adapt bool) glider {
	return func(c *cells, noise, stimulus []float32, limit int) (steps int, near bool) {
		for ; steps < limit && !near; steps++ {
			if fuse {
				project(c, stimulus[steps*c.features:])
			}
			xi := noise[steps*len(c.v):]
			for i, v := range c.v {
				g, d := &c.groups[1], float32(0)
				if i < c.firstI {
					g, d = &c.groups[0], c.drive[i]
				}
				v = exact.FMA(c.scale, xi[i], exact.FMA(c.leak, v, d))
				if adapt {
					v = exact.FMA(g.adaptation, c.trace[i], v)
					c.trace[i] = exact.FMA(g.keep, c.trace[i], g.floor)
				}
				c.v[i], near = v, near || v > g.lowest
			}
		}
		return steps, near
	}
}

// project sets the drive from one row of the stimulus.
func project(c *cells, stimulus []float32) {
	for k, s := range stimulus[:c.features] {
		u := c.input * s
		for i, w := range c.tuning[k*len(c.drive):][:c.firstI] {
			if k == 0 {
				c.drive[i] = w * u
			} else {
				c.drive[i] = exact.FMA(w, u, c.drive[i])
			}
		}
	}
}

// add adds a row times ±1 to v, which has room for the row in whole bundles.
func add(v, row []float32, sign float32) {
	for i, w := range row {
		v[i] += sign * w
	}
}

// above sets a bit for each voltage above its threshold, and clears the others.
func above(masks []byte, v, thresholds []float32) {
	clear(masks)
	for i := range v {
		if v[i] > thresholds[i] {
			masks[i/8] |= 1 << (i % 8)
		}
	}
}

// noiseConstants are those of trial.Stream.Pair, each once for every lane, in the order that the assembly expects.
var noiseConstants = func() (table []float32) { //nolint:unused // the assembly reads it
	bits := math.Float32frombits
	constants := [...]float32{
		trial.Log0, trial.Log1, trial.Log2, trial.Log3, trial.Log4, trial.Log5,
		trial.Cos0, trial.Cos1, trial.Cos2, trial.Cos3,
		trial.Sin0, trial.Sin1, trial.Sin2, trial.Sin3,
		bits(0x7fffffff), bits(0x80000000), bits(1), bits(trial.Turn), bits(0x7fffff), 1, bits(31 << 23),
	}
	table = kernel.Floats(len(constants) * trial.Lanes)
	for i := range table {
		table[i] = constants[i/trial.Lanes]
	}
	return table
}()
