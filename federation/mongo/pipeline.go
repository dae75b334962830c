package mongo

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/internal/model/suggest"
)

// refusedStages says why a mapping may not use each of them.
var refusedStages = map[string]string{
	"$out":          "it writes, and sources are only read",
	"$merge":        "it writes, and sources are only read",
	"$changeStream": "it never ends",
}

var knownStages = strings.Fields(`$addFields $bucket $bucketAuto $collStats $count $densify $documents $facet $fill $geoNear $graphLookup
	$group $indexStats $limit $listSearchIndexes $lookup $match $planCacheStats $project $rankFusion $redact $replaceRoot $replaceWith $rerank $sample
	$score $scoreFusion $search $searchBeta $searchMeta $set $setWindowFields $skip $sort $sortByCount $sql $unionWith $unset $unwind $vectorSearch`)

// misspelt returns the stage that a name is a slip for. A name that is like none is left to the server, which may be newer.
func misspelt(name string) (string, bool) {
	if slices.Contains(knownStages, name) {
		return "", false
	}
	return suggest.Nearest(name, knownStages)
}

// parsePipeline reads a JSON array of stages in Extended JSON.
func parsePipeline(text string) ([]bson.D, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	var texts []json.RawMessage
	if json.Unmarshal([]byte(text), &texts) != nil {
		return nil, errors.New("the pipeline is not a list of stages")
	}
	stages := make([]bson.D, len(texts))
	for i, stage := range texts {
		if stage[0] == '{' {
			if err := bson.UnmarshalExtJSON(stage, false, &stages[i]); err != nil {
				return nil, fmt.Errorf("stage %d of the pipeline is not valid Extended JSON: %w", i+1, err)
			}
		}
		if len(stages[i]) != 1 || !strings.HasPrefix(stages[i][0].Key, "$") {
			return nil, fmt.Errorf("stage %d of the pipeline must have one key that names it, as {$match: {…}} has", i+1)
		}
		if name := findRefused(stages[i]); name != "" {
			return nil, fmt.Errorf("stage %d of the pipeline may not use %s: %s", i+1, name, refusedStages[name])
		}
	}
	return stages, nil
}

// findRefused returns the name of a refused stage at any depth of v, or "".
func findRefused(v any) string {
	switch v := v.(type) {
	case bson.D:
		for _, e := range v {
			if refusedStages[e.Key] != "" {
				return e.Key
			}
			if name := findRefused(e.Value); name != "" {
				return name
			}
		}
	case bson.A:
		for _, element := range v {
			if name := findRefused(element); name != "" {
				return name
			}
		}
	}
	return ""
}

// keepsID reports whether every document still has an _id after these stages.
// FerretDB drops the connection when a $project meets one that has none.
func keepsID(stages []bson.D) bool {
	for _, stage := range stages {
		switch stage[0].Key {
		case "$match", "$sort", "$skip", "$limit", "$sample", "$lookup", "$group", "$unwind", "$addFields", "$set":
		default:
			return false
		}
	}
	return true
}

// formatStages writes stages as a JSON array, a stage a line. The canonical form shows the type of every number.
func formatStages(stages []bson.D, canonical bool) string {
	lines := make([]string, len(stages))
	for i, stage := range stages {
		line, err := bson.MarshalExtJSON(stage, canonical, false)
		if err != nil {
			line, _ = json.Marshal(err.Error())
		}
		lines[i] = "\n  " + string(line)
	}
	return "[" + strings.Join(lines, ",") + "\n]"
}

// explainedValues is how much of a long list an explanation shows.
const explainedValues = 20

func explainStages(stages []bson.D) string {
	short := make([]bson.D, len(stages))
	for i, stage := range stages {
		short[i] = abridge(stage).(bson.D)
	}
	return formatStages(short, false)
}

// abridge cuts long lists of values short, and names a table instead of showing it.
func abridge(v any) any {
	switch v := v.(type) {
	case translate.Table:
		return "… " + v.Name
	case bson.A:
		short := make(bson.A, len(v))
		for i, element := range v {
			short[i] = abridge(element)
		}
		return short
	case bson.D:
		short := make(bson.D, len(v))
		for i, e := range v {
			if list, ok := e.Value.(bson.A); ok && len(list) > explainedValues && slices.Contains([]string{"$in", "$nin", "$literal"}, e.Key) {
				e.Value = append(slices.Clone(list[:explainedValues]), fmt.Sprintf("… and %d more", len(list)-explainedValues))
			}
			short[i] = bson.E{Key: e.Key, Value: abridge(e.Value)}
		}
		return short
	}
	return v
}
