"""Digests that show whether stored runs were made with the same code and space."""

import ast
import hashlib
import inspect
import json
import symtable
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any


def digest(data: Any) -> str:
    """16 hexadecimal digits that stand for the data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()[:16]


def is_ours(thing: object) -> bool:
    """Is it a built-in strategy or problem, rather than a user's or a plug-in's?"""
    return type(thing).__module__.startswith("swarmkit.")


def code_digest(thing: object) -> str | None:
    """A digest of a user's class or function and all that it names in its file; `None` without a source.

    Comments, layout and the file's other classes do not count, so editing those keeps the stored runs.
    The first half covers plain definitions alone, and is all that the first release stored.
    """
    if is_ours(thing):
        return None
    definition = inspect.unwrap(thing) if inspect.isfunction(thing) else type(thing)
    try:
        tree = ast.parse(Path(inspect.getfile(definition)).read_bytes())
    except (OSError, TypeError, ValueError, SyntaxError):  # such as a class in a notebook
        return None
    name, statements = definition.__qualname__, list(_with_single_imports(tree.body))
    imported = {one.get_name() for one in _scope(tree).get_symbols() if one.is_imported()}
    definitions = _statements_behind(name, statements, _names_defined)
    everything = _statements_behind(name, statements, lambda one: _names_changed(one, imported))
    return digest(definitions) + digest(everything) if definitions else None


def same_code(stored: str | None, present: str | None) -> bool:
    """Do two results of `code_digest` agree, as far as both are known?"""
    return not stored or not present or present.startswith(stored)


def _statements_behind(
    root: str, statements: list[ast.stmt], names_of: Callable[[ast.stmt], set[str]]
) -> dict[str, list[str]]:
    """The source of the statements that make the name `root`, and in turn each name that those use."""
    by_name: dict[str, list[ast.stmt]] = {}
    for statement in statements:
        for name in names_of(statement):
            by_name.setdefault(name, []).append(statement)
    used: dict[str, list[str]] = {}
    waiting = [root]
    while waiting:
        name = waiting.pop()
        if name in by_name and name not in used:
            used[name] = [ast.unparse(statement) for statement in by_name[name]]
            for statement in by_name[name]:
                waiting += _global_names(_scope(statement))
    return used


def _with_single_imports(statements: list[ast.stmt]) -> Iterator[ast.stmt]:
    """`from a import b, c` becomes two statements, so that importing one more name changes nothing."""
    for statement in statements:
        if isinstance(statement, ast.Import):
            yield from (ast.Import([name]) for name in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            yield from (ast.ImportFrom(statement.module, [name], statement.level) for name in statement.names)
        else:
            yield statement


def _names_defined(statement: ast.stmt) -> set[str]:
    """The names that a `class`, a `def` or a plain assignment makes."""
    if isinstance(statement, ast.ClassDef | ast.FunctionDef):
        return {statement.name}
    nodes = ast.walk(statement) if isinstance(statement, ast.Assign | ast.AnnAssign) else ()
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def _names_changed(statement: ast.stmt, imported: set[str]) -> set[str]:
    """Also those that it imports, sets in a block, or alters, as in `A *= 2`, `A[0] = 1` or `A.append(1)`."""
    if isinstance(statement, ast.ClassDef | ast.FunctionDef):
        return {statement.name}
    bound = {
        one.get_name() for one in _scope(statement).get_symbols() if one.is_assigned() or one.is_imported()
    }
    altered = set()
    for node in ast.walk(statement):
        if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
            altered.add(_owner(node))
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            altered.add(_owner(node.value.func))
    return bound | (altered - imported)  # a call such as `sk.minimize(...)` does not alter `sk`


def _owner(node: ast.expr) -> str:
    """The `A` of `A.b[0]`; empty if the expression is no part of a named object."""
    if not isinstance(node, ast.Attribute | ast.Subscript):
        return ""
    return node.value.id if isinstance(node.value, ast.Name) else _owner(node.value)


def _scope(code: ast.AST) -> symtable.SymbolTable:
    return symtable.symtable(ast.unparse(code), "<user>", "exec")


def _global_names(scope: symtable.SymbolTable) -> set[str]:
    """By Python's own rules, so that a parameter `crossover` does not hide a function of that name."""
    own = {one.get_name() for one in scope.get_symbols() if one.is_referenced() and one.is_global()}
    return own.union(*map(_global_names, scope.get_children()))
