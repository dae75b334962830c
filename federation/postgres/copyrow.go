package postgres

// AppendCopyRow appends a line of COPY's text format.
func AppendCopyRow(data []byte, values [][]byte) []byte { return appendCopyRow(data, values) }
