// Package sizetest measures the memory and the processor time that a gateway takes for large files, many facts and wide classes.
package sizetest
