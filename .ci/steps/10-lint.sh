# Linters, type checkers and a tidy module.
make lint
go mod tidy -diff
