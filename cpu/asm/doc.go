// Package asm holds the programs that write the backend's assembly, one folder for each family of
// kernels. It is a module of its own, so that users of eigpu do not depend on avo.
//
// Each program has a go:generate line, and make generate runs them all.
package asm
