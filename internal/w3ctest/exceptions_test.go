package w3ctest

// exceptions gives the reason for each evaluation case that is known to fail.
// A case that is listed here and passes fails the run.
var exceptions = map[string]string{}
