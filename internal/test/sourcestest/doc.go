// Package sourcestest tests every kind of source through a served gateway, against real servers.
package sourcestest
