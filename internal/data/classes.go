package data

// Classes cuts the rows into sets that some consecutive splits all treat alike. Each of those
// splits then trains on some whole classes, and holds out others. The folds of a partition are its classes.
type Classes struct {
	// Of has each row's class. It is −1 for a row that has no weight.
	Of []int
	// Sizes counts each class's rows, and Roles has what each of the splits does with them.
	Sizes []int
	Roles [][]Role
}

// Role is what a split does with a row. Zero is nothing.
type Role uint8

// A row that is both trained on and held out has both bits.
const (
	Trains Role = 1 << iota
	HoldsOut
	roleCount
)

// OneClass returns the classes of no splits, for Refine to start from.
func (s Splits) OneClass() Classes {
	c := Classes{Of: make([]int, s.Rows), Sizes: []int{0}, Roles: [][]Role{nil}}
	for row := range c.Of {
		if s.Weight(row) > 0 {
			c.Sizes[0]++
		} else {
			c.Of[row] = -1
		}
	}
	return c
}

// Refine takes in one more split. Classes are numbered in the order of their first rows.
func (c *Classes) Refine(split Split) {
	// parts has, for each old class and role, 1 more than the new class.
	parts, oldRoles := make([][roleCount]int, len(c.Sizes)), c.Roles
	c.Sizes, c.Roles = nil, nil
	for row, class := range c.Of {
		if class < 0 {
			continue
		}
		var role Role
		if split.Training(row) {
			role |= Trains
		}
		if split.HeldOut(row) {
			role |= HoldsOut
		}
		part := &parts[class][role]
		if *part == 0 {
			before := oldRoles[class]
			c.Sizes, c.Roles = append(c.Sizes, 0), append(c.Roles, append(before[:len(before):len(before)], role))
			*part = len(c.Sizes)
		}
		c.Of[row] = *part - 1
		c.Sizes[*part-1]++
	}
}

// With lists the classes that have that role in a split, which counts from the first that was taken in.
func (c *Classes) With(role Role, split int) (classes []int) {
	for class, roles := range c.Roles {
		if roles[split]&role != 0 {
			classes = append(classes, class)
		}
	}
	return classes
}
