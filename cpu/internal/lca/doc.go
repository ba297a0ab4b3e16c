// Package lca is the tuned engine.Coder: the locally competitive algorithm (LCA) of Rozell, Johnson, Baraniuk and
// Olshausen (2008), Neural Computation 20, 2526–2563. The symbols are those of engine.LCA, and cpu/reference_lca.go
// computes the same codes plainly.
//
// A patch moves between methods as its activity changes:
//
//	step.go      Euler steps of all cells, from the rows of the active cells or by matrix products
//	block.go     runs of Euler steps on a working set of cells
//	crossing.go  the check that no cell outside that set fired in between
//	follow.go    sequences of frames; follow_rounded.go hands short frames to package rounded
//	descent.go   the fixed point, by coordinate descent
//	polish.go    the fixed point, where descent stalls
//	spiker.go    LCA with spikes
//	pursuit.go   orthogonal matching pursuit, which shares the weights and the workers
//
// Each choice rests on that patch alone, so its code never depends on the batch or the threads.
package lca
