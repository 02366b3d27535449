package load

// cutArgument takes the next string from commands that package resp has made,
// passing over the count that starts a command.
func cutArgument(commands []byte) (argument, rest []byte) {
	if commands[0] == '*' {
		_, commands = cutNumber(commands)
	}
	size, rest := cutNumber(commands)
	return rest[:size:size], rest[size+len("\r\n"):]
}

// cutNumber reads a line such as "*3" or "$5".
func cutNumber(commands []byte) (n int, rest []byte) {
	end := 1
	for ; commands[end] != '\r'; end++ {
		n = 10*n + int(commands[end]-'0')
	}
	return n, commands[end+len("\r\n"):]
}

// commandsFor splits commands that package resp has made, and puts key in place
// of their own.
func commandsFor(key, commands []byte) (all []command) {
	for len(commands) > 0 {
		count, _ := cutNumber(commands)
		c, keyAt := make(command, count), 1
		for i := range c {
			var argument []byte
			argument, commands = cutArgument(commands)
			c[i] = argument
			if i == 0 {
				c[i] = string(argument)
			}
		}
		if c[0] == "XGROUP" {
			keyAt = 2
		}
		c[keyAt] = key
		all = append(all, c)
	}
	return all
}
