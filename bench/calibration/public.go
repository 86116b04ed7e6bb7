package main

func evaluatePublic() {}
