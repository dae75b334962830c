// Package soak holds the test that keeps a gateway under a mixed load while its sources
// restart and its configuration is reloaded, and then looks for what it has leaked.
//
// By default it is short. The long form is:
//
//	go test ./internal/test/soak -v -connections 200 -duration 5m
package soak
