// Package sparse learns and evaluates sparse codes of image patches.
//
// A patch s is coded by the rates a that minimise the energy ½‖s − aΦ‖² + λ‖a‖₁, where the rows of the
// dictionary Φ are atoms of unit norm. A backend finds a with the locally competitive algorithm; this
// package prepares its images, learns its dictionary, limits its inhibition and measures its codes.
//
// [Whiten] the images, and [Learn] from a [Sampler] of them. Load the dictionary on a backend, encode patches
// with the step of [AutoStep], and [Measure] the codes. [Decompose] gives the inhibition of fewer interneurons.
package sparse
