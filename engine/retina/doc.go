// Package retina computes the optimal linear population code of Doi and Lewicki (2014,
// doi:10.1371/journal.pcbi.1003761), and the whitening code that it improves on.
//
// N cones see x = Hs + ν, a blurred and noisy copy of the signal s. M cells respond r = Wx + δ with limited
// power, and a Wiener filter decodes s from r. The neural noise δ has unit variance throughout.
//
// A [Signal] is a set of orthonormal modes, each with a power and a blur: waves under a [PowerLaw], or the
// principal components of a [Covariance]. [Signal.Solve] finds the gain of each mode in closed form. That
// leaves open how the cells share the modes, which [Code.Fields] settles by a further constraint.
package retina
