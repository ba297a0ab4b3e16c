// Package mat reads MATLAB's MAT files of every version, and writes the header of version 5.
package mat

const (
	miInt8   = 1
	miInt32  = 5
	miUint32 = 6
	miSingle = 7
	miMatrix = 14
	mxSingle = 7
)
