package catalog

import (
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

// nameBytes is how much of a name PostgreSQL keeps.
const nameBytes = 63

func cutTo(name string, bytes int) string {
	if len(name) <= bytes {
		return name
	}
	return strings.ToValidUTF8(name[:bytes], "")
}

// withDistinctNames numbers the columns whose names are the same once PostgreSQL has cut them. All of
// them get a number, so that a statement which writes one in full is refused, and not given the first.
func withDistinctNames(outputs []schema.Output) []schema.Output {
	if !slices.ContainsFunc(outputs, func(o schema.Output) bool { return len(o.Name) > nameBytes }) {
		return outputs
	}
	uses := map[string]int{}
	for _, o := range outputs {
		uses[cutTo(o.Name, nameBytes)]++
	}
	outputs = slices.Clone(outputs)
	for i, o := range outputs {
		outputs[i].Name = cutTo(o.Name, nameBytes)
		if uses[outputs[i].Name] == 1 || len(o.Name) <= nameBytes {
			continue
		}
		for n := 1; uses[outputs[i].Name] > 0; n++ {
			suffix := "_" + strconv.Itoa(n)
			outputs[i].Name = cutTo(o.Name, nameBytes-len(suffix)) + suffix
		}
		uses[outputs[i].Name] = 1
	}
	return outputs
}
