package config

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A quote or a bracket that is left open swallows the lines after it, so the parser stumbles somewhere else.
// This file finds the slip by trying repairs: the line whose repair makes the text valid is the one.

// mostReparsed bounds the bytes that are parsed in search of a repair.
const mostReparsed = 8 << 20

// A repair is another text for one line, counted from 0.
type repair struct {
	line       int
	text, what string
}

// findUnclosed returns the line, from 1, that leaves something open, and what that is. The parser failed at reported.
func findUnclosed(text string, reported int) (line int, what string) {
	lines := strings.Split(text, "\n")
	repairs := repairsOf(lines, reported)
	var partial *repair
	for _, r := range repairs[:min(len(repairs), mostReparsed/(len(text)+1))] {
		repaired := slices.Clone(lines)
		repaired[r.line] = r.text
		err := yaml.Unmarshal([]byte(strings.Join(repaired, "\n")), new(yaml.Node))
		if err == nil {
			return r.line + 1, r.what
		}
		// The text may have a second fault further down.
		if next, _ := strconv.Atoi(yamlMessage.FindStringSubmatch(err.Error())[1]); partial == nil && next > max(reported, r.line+1)+1 && leftOpen(lines[r.line]) == r.what {
			partial = &r
		}
	}
	if partial == nil {
		return 0, ""
	}
	return partial.line + 1, partial.what
}

// repairsOf first blanks the value of each line that leaves something open, the nearest first.
// Then it closes a bracket at the end of each line before the reported one, for a value that spans lines.
func repairsOf(lines []string, reported int) []repair {
	var repairs []repair
	for i, line := range lines[:min(len(lines), reported+1)] {
		if what := leftOpen(line); what != "" {
			blank := line[:strings.IndexAny(line, `"'{[`)] + "x"
			if strings.HasSuffix(strings.TrimSpace(line), ",") {
				blank += ","
			}
			repairs = append(repairs, repair{i, blank, what})
		}
	}
	slices.Reverse(repairs)
	const nearby = 20
	for i := max(reported-nearby, 0); i < min(len(lines), reported+nearby); i++ {
		repairs = append(repairs, repair{i, lines[i] + "}", "a brace"}, repair{i, lines[i] + "]", "a bracket"})
	}
	return repairs
}

// leftOpen names what a line opens more often than it closes, if anything.
func leftOpen(line string) string {
	line = strings.NewReplacer(`\\`, "", `\"`, "").Replace(line)
	when := func(isOpen bool, what string) string {
		if isOpen {
			return what
		}
		return ""
	}
	return cmp.Or(
		when(strings.Count(line, `"`)%2 == 1, "a quote"),
		when(strings.Count(line, "{") > strings.Count(line, "}"), "a brace"),
		when(strings.Count(line, "[") > strings.Count(line, "]"), "a bracket"),
		when(strings.Count(line, "'")%2 == 1, "a quote"),
	)
}
