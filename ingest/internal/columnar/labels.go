package columnar

import (
	"github.com/headroom-capacity/headroom/ingest/internal/direct"
	"github.com/headroom-capacity/headroom/ingest/internal/mapping"
	"github.com/headroom-capacity/headroom/ingest/internal/table"
)

// A labelTree finds the series of rows, with one level for each label column.
// A row's node at the last level is its series.
type labelTree struct {
	direct *mapping.Direct
	levels []level
	names  direct.Names
	cells  []table.Cell
	only   int32 // the series, where no column names one
	words  []int32
}

// A level numbers the values of its column, and leads from a node and a word to
// the next node.
type level struct {
	words      map[string]int32 // from 1; 0 is no value
	dictionary int
	byCode     []int32 // the words of that dictionary; 0 until needed
	text       []byte

	nodes int32
	dense [][]int32 // by node and word; 2 more than the next node, or 0
	rest  map[[2]int32]int32
}

// denseWords bounds the table of a node, or two columns of many values would need the square.
const denseWords = 256

func newLabelTree(d *mapping.Direct, width int) *labelTree {
	t := &labelTree{direct: d, levels: make([]level, len(d.Labels)), cells: make([]table.Cell, width)}
	for i := range t.levels {
		t.levels[i] = level{words: map[string]int32{}, rest: map[[2]int32]int32{}}
	}
	if len(d.Labels) == 0 {
		t.only = t.names.Add(d.Series(t.cells))
	}
	return t
}

func (t *labelTree) name(frame []Vector, nodes []int32) {
	for i := range nodes {
		nodes[i] = t.only
	}
	t.words = Resize(t.words, len(nodes))
	for depth, column := range t.direct.Labels {
		l := &t.levels[depth]
		l.number(&frame[column], t.words)
		dense := l.dense
		for i, word := range t.words[:len(nodes)] {
			if node := nodes[i]; uint(node) < uint(len(dense)) {
				if next := dense[node]; uint(word) < uint(len(next)) && next[word] != 0 {
					nodes[i] = next[word] - 2
					continue
				}
			}
			nodes[i] = t.follow(depth, nodes[i], word, frame, i)
			dense = l.dense
		}
	}
}

// follow takes a step that the dense tables do not hold.
func (t *labelTree) follow(depth int, node, word int32, frame []Vector, row int) int32 {
	l := &t.levels[depth]
	if next, known := l.rest[[2]int32{node, word}]; known {
		return next
	}
	next := l.nodes
	if l.nodes++; depth == len(t.levels)-1 {
		for _, column := range t.direct.Labels {
			t.cells[column] = frame[column].Cell(row)
		}
		next = t.names.Add(t.direct.Series(t.cells))
	}
	if word >= denseWords && node > 0 {
		l.rest[[2]int32{node, word}] = next
		return next
	}
	for int(node) >= len(l.dense) {
		l.dense = append(l.dense, nil)
	}
	for int(word) >= len(l.dense[node]) {
		l.dense[node] = append(l.dense[node], 0)
	}
	l.dense[node][word] = next + 2
	return next
}

// number sets the word of each row.
func (l *level) number(v *Vector, words []int32) {
	if v.Dictionary == 0 || v.Codes == nil {
		for i := range words {
			words[i] = l.word(v, i)
		}
		return
	}
	if l.dictionary != v.Dictionary {
		l.dictionary, l.byCode = v.Dictionary, Resize(l.byCode, v.Len())
		clear(l.byCode)
	}
	byCode := l.byCode
	for i, code := range v.Codes[:len(words)] {
		if uint(code) >= uint(len(byCode)) {
			words[i] = 0
		} else if words[i] = byCode[code]; words[i] == 0 {
			byCode[code] = l.word(v, i)
			words[i] = byCode[code]
		}
	}
}

func (l *level) word(v *Vector, row int) int32 {
	var text []byte
	if i := v.place(row); v.Kind == table.Text && i >= 0 {
		text = v.Texts[i]
	} else if cell := v.Cell(row); cell.Kind == table.Null {
		return 0
	} else {
		l.text = cell.Append(l.text[:0])
		text = l.text
	}
	word := l.words[string(text)]
	if word == 0 {
		word = int32(len(l.words) + 1)
		l.words[string(text)] = word
	}
	return word
}
