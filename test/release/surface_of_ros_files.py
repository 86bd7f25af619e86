"""Describes the messages, services and launch arguments from their sources. It needs no ROS."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
_CONSTANT = re.compile(r"(\S+)\s+(\w+)\s*=\s*(.+)")


def interfaces():
    described = {}
    for path in sorted([*ROOT.glob("msg/*.msg"), *ROOT.glob("srv/*.srv")]):
        names = ["message"] if path.suffix == ".msg" else ["request", "response"]
        texts = re.split(r"^---$", path.read_text("utf-8"), flags=re.MULTILINE)
        entry = described[f"{path.parent.name}/{path.stem}"] = {}
        for name, text in zip(names, texts, strict=True):
            entry[f"{name} fields"], constants = _fields_and_constants(text)
            if constants:
                entry[f"{name} constants"] = constants
    return described


def _fields_and_constants(text):
    fields, constants = {}, {}
    for line in filter(None, (line.partition("#")[0].strip() for line in text.splitlines())):
        if constant := _CONSTANT.fullmatch(line):
            constants[constant[2]] = f"{constant[1]} {constant[3]}"
        else:
            kind, name, *default = line.split(maxsplit=2)
            fields[name] = " ".join([f"{len(fields) + 1}.", kind, *default])
    return fields, constants


def launch_arguments():
    paths = sorted(ROOT.glob("launch/*.launch.py"))
    return {path.name: _arguments_of(path) for path in paths}


def _arguments_of(path):
    """With those of the files that it includes, which its own declarations override."""
    tree = ast.parse(path.read_text("utf-8"))
    variables = {
        node.targets[0].id: node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name)
    }
    arguments = {}
    for include in _calls(tree, "IncludeLaunchDescription"):
        name = re.search(r"\w+\.launch\.py", _source(include.args[0], variables))[0]
        arguments.update(_arguments_of(path.with_name(name)))
    for call in _calls(tree, "DeclareLaunchArgument"):
        keywords = {it.arg: it.value for it in call.keywords}
        for row in _rows_for(call, tree, variables):
            known = {**variables, **row}
            name = ast.literal_eval(_source(call.args[0], known))
            default = _source(keywords.get("default_value", ast.Constant(None)), known)
            arguments[name] = {"required": True} if default == "None" else {"default": default}
    return dict(sorted(arguments.items()))


def _calls(tree, function):
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in calls if ast.unparse(call.func) == function]


def _rows_for(call, tree, variables):
    """The loop variables for each turn of the list comprehension that makes the call, if any."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ListComp) and node.elt is call:
            [loop] = node.generators
            table = variables[loop.iter.id] if isinstance(loop.iter, ast.Name) else loop.iter
            names = [name.id for name in loop.target.elts]
            return [dict(zip(names, row.elts, strict=True)) for row in table.elts]
    return [{}]


def _source(expression, variables):
    """The expression's text, with each variable replaced by its value."""

    class Inliner(ast.NodeTransformer):
        def visit_Name(self, node):
            if node.id not in variables:
                return node
            return ast.parse(_source(variables[node.id], variables), mode="eval").body

    return ast.unparse(Inliner().visit(ast.parse(ast.unparse(expression), mode="eval")))
