// Package sitestest tests the gateway against sources as they are really run:
// in other versions and encodings, under other settings, replicated, sharded or frozen.
package sitestest
