// Package acceptance holds the tests that drive a whole gateway through the PostgreSQL protocol, a file for each topic.
package acceptance
