package algebra

// Expr is an expression: a Node, a *Call or an *Exists.
type Expr interface{ expr() }

// Call applies an operator or a function.
//
// Func is one of:
//   - an operator: || && ! = != < <= > >= + - * / and the unary u+ u-.
//     || and && take two or more arguments
//   - IN, whose first argument is the needle. NOT IN is ! of IN
//   - a built-in's keyword in upper case, with URI as IRI and ISURI as ISIRI
//   - a function's IRI
type Call struct {
	Func     string
	Args     []Expr
	Position int
}

// Exists tests whether a pattern has a solution. NOT EXISTS is ! of it.
type Exists struct{ Pattern Pattern }

func (Node) expr()    {}
func (*Call) expr()   {}
func (*Exists) expr() {}
