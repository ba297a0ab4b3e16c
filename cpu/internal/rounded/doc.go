// Package rounded takes a few steps of LCA with the soft threshold and W = G, on atoms that are rounded to 16 bits.
// It serves movies, whose active cells change too quickly to repay a working set.
//
// With the residual r = s − aΦ, a step is u ← (1 − η)u + ηa + ηΦr. So the potentials split into two low-passed parts:
//
//	u = c + ΦR,   c ← (1 − η)c + ηa,   R ← (1 − η)R + ηr,   from c = u and R = 0.
//
// A cell's own part c needs no weights. The product of its atom with R is needed only if the cell may be active, and a
// screen in 8 bits rules out most cells with certainty. A step thus reads only the atoms of the active cells and of
// a few more. After the last step, the caller forms c + ΦR for all cells in float32.
//
//	dictionary.go  the rounded atoms
//	overlap.go     the search for atoms that are too alike
//	stepper.go     the steps
//	screen.go      the cells that may be active
//	refusal.go     the spans that are left to floats
//
// The screen decides only how much work is done. No bit of a result depends on it, or on the other sequences.
package rounded
