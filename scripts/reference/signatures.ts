import { ts } from './typescript.js';

const MAX_LINE = 110;
const MAX_UNION = 85;
const MAX_INLINED = 70;

/** Thrown for a type that only the compiler can work out. The signature then shows the name without a type. */
class Computed extends Error {}

export const isOurs = (node: ts.Node) => !node.getSourceFile().fileName.includes('/node_modules/');

export function resolveAlias(checker: ts.TypeChecker, symbol: ts.Symbol): ts.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/**
 * Writes types for a reader. Our own types lose their type arguments, a type parameter becomes its constraint, a short
 * private alias is written out, and conditional and mapped types are left out.
 */
export class SignatureWriter {
  /** The types of ours that were written, including those in a part that was then left out. */
  readonly mentioned = new Set<ts.Symbol>();
  readonly #checker: ts.TypeChecker;
  readonly #exported: ReadonlySet<ts.Symbol>;
  readonly #expanding = new Set<ts.Symbol>();

  constructor(checker: ts.TypeChecker, exported: ReadonlySet<ts.Symbol>) {
    this.#checker = checker;
    this.#exported = exported;
  }

  /** Returns `name(parameter: Type): Result`, on several lines if it is long. */
  call(name: string, node: ts.SignatureDeclaration): string {
    const parameters = this.#parameters(node);
    const result = this.#annotation(node.type);
    const line = `${name}(${parameters.join(', ')})${result}`;
    if (line.length <= MAX_LINE) return line;
    const wrap = (parameter: string) => parameter.replace(/: (.*)/, (_, type) => `: ${wrapUnion(type, '    ')}`);
    return `${name}(\n${parameters.map((one) => `  ${wrap(one)},\n`).join('')})${result}`;
  }

  /** Returns the type, or `undefined` if it is computed. */
  type(node: ts.TypeNode | undefined): string | undefined {
    try {
      return node && this.#write(node);
    } catch (error) {
      if (!(error instanceof Computed)) throw error;
      return undefined;
    }
  }

  /** Like `type`, but without the `| undefined` that an optional member implies. */
  memberType({ type, questionToken }: { type?: ts.TypeNode; questionToken?: ts.Node }): string | undefined {
    const text = this.type(type);
    if (!text || !questionToken) return text;
    const required = text.replace(/ \| undefined$/, '');
    return ts.isParenthesizedTypeNode(parse(required)) ? required.slice(1, -1) : required;
  }

  #annotation(node: ts.TypeNode | undefined): string {
    const type = this.type(node);
    return type ? `: ${type}` : '';
  }

  #parameters({ parameters }: ts.SignatureDeclaration): string[] {
    return parameters.flatMap((parameter) => {
      const { name, type, dotDotDotToken } = parameter;
      if (name.getText() === 'this') return [];
      if (!dotDotDotToken) return this.#parameter(parameter);
      // Typed routes and links spell their parameters as a tuple, or take one apart.
      if (ts.isArrayBindingPattern(name)) return name.elements.map((element) => `${element.getText()}?`);
      return this.#spread(type) ?? this.#parameter(parameter);
    });
  }

  /** Returns the parameters that a tuple type stands for, or `undefined` for any other type. */
  #spread(type: ts.TypeNode | undefined): string[] | undefined {
    if (type && ts.isTypeOperatorNode(type)) return this.#spread(type.type);
    if (type && ts.isTupleTypeNode(type)) {
      return type.elements.filter(ts.isNamedTupleMember).map((member) => this.#parameter(member));
    }
    if (!type || !ts.isTypeReferenceNode(type)) return undefined;
    // Fat-Free's link methods take the request in any position.
    if (type.typeName.getText() === 'WithRequest') return [...this.#spread(type.typeArguments![0])!, 'request?'];
    const alias = this.#symbolOf(type.typeName).declarations!.find(ts.isTypeAliasDeclaration);
    return alias?.typeParameters ? undefined : this.#spread(alias?.type);
  }

  #symbolOf(name: ts.EntityName): ts.Symbol {
    return resolveAlias(this.#checker, this.#checker.getSymbolAtLocation(name)!);
  }

  #parameter(node: ts.ParameterDeclaration | ts.NamedTupleMember): string {
    const name = ts.isIdentifier(node.name) ? node.name.text.replace(/^_/, '') : 'options';
    const isOptional = node.questionToken ?? (ts.isParameter(node) && node.initializer);
    const type = node.type ? this.memberType(node) : this.inferredType(node);
    return `${node.dotDotDotToken ? '...' : ''}${name}${isOptional ? '?' : ''}${type ? `: ${type}` : ''}`;
  }

  /** Returns the type that the compiler works out for a node, if that is a primitive, an export or a function. */
  inferredType(node: ts.Node): string | undefined {
    const type = this.#checker.getTypeAtLocation(node);
    const symbol = type.aliasSymbol ?? (type.isClassOrInterface() ? type.symbol : undefined);
    if (symbol && this.#exported.has(symbol)) return this.#mention(symbol);
    const [call, overload] = type.getCallSignatures().map((signature) => signature.getDeclaration());
    if (call && !overload && ts.isFunctionTypeNode(call)) return this.type(call);
    const text = this.#evaluate(node);
    return /^(string|number|boolean|-?\d+|'[^']*')$/.test(text) ? text : undefined;
  }

  #write(node: ts.TypeNode): string {
    const all = (nodes: readonly ts.TypeNode[]) => nodes.map((one) => this.#write(one));
    if (ts.isTypeReferenceNode(node)) return this.#reference(node);
    if (ts.isUnionTypeNode(node)) return [...new Set(all(node.types))].map(asAlternative).join(' | ');
    if (ts.isIntersectionTypeNode(node)) {
      // A part such as `{ call?: never }` only steers the compiler to the right overload.
      const parts = all(node.types).filter((part) => !/^\{( \w+\?: never;?)+ \}$/.test(part));
      return parts.length === 1 ? parts[0]! : parts.map(grouped).join(' & ');
    }
    if (ts.isParenthesizedTypeNode(node)) return this.#write(node.type);
    if (ts.isArrayTypeNode(node)) return `${grouped(this.#write(node.elementType))}[]`;
    if (ts.isTupleTypeNode(node)) return `[${all(node.elements).join(', ')}]`;
    if (ts.isNamedTupleMember(node)) return this.#parameter(node);
    if (ts.isTypeOperatorNode(node) && node.operator === ts.SyntaxKind.ReadonlyKeyword) return this.#write(node.type);
    if (ts.isFunctionTypeNode(node) || ts.isConstructorTypeNode(node)) {
      const keyword = ts.isConstructorTypeNode(node) ? 'new ' : '';
      return `${keyword}(${this.#parameters(node).join(', ')}) => ${this.type(node.type) ?? 'unknown'}`;
    }
    if (ts.isTypeLiteralNode(node)) return this.object(node.members);
    if (ts.isTemplateLiteralTypeNode(node)) {
      const spans = node.templateSpans.map(({ type, literal }) => `\${${this.#evaluate(type)}}${literal.text}`);
      return `\`${node.head.text}${spans.join('')}\``;
    }
    if (ts.isTypePredicateNode(node)) return 'boolean';
    if (ts.isToken(node) || ts.isLiteralTypeNode(node) || ts.isThisTypeNode(node)) return node.getText();
    const inferred = this.inferredType(node);
    if (!inferred) throw new Computed();
    return inferred;
  }

  #evaluate(node: ts.Node): string {
    const type = this.#checker.getTypeAtLocation(node);
    return this.#checker.typeToString(type, undefined, ts.TypeFormatFlags.InTypeAlias).replaceAll('"', "'");
  }

  /** Returns `{ name: Type }`. */
  object(members: readonly ts.TypeElement[]): string {
    // Functions that take any router ask only for this key, so that the router's type arguments do not matter.
    if (members.some(({ name }) => name?.getText() === '[SCOPE_NODE]')) return 'Router';
    return `{ ${members.map((member) => this.#member(member)).join('; ')} }`;
  }

  #member(node: ts.TypeElement): string {
    const name = `${node.name?.getText() ?? ''}${node.questionToken ? '?' : ''}`;
    if (/^('~|\[)/.test(name)) throw new Computed();
    if (ts.isPropertySignature(node)) return `${name}: ${this.memberType(node) ?? 'unknown'}`;
    const signature = node as ts.SignatureDeclaration & ts.TypeElement;
    const parameters = this.#parameters(signature).join(', ');
    const head = ts.isIndexSignatureDeclaration(node) ? `[${parameters}]` : `${name}(${parameters})`;
    return head + this.#annotation(signature.type);
  }

  #reference({ typeName, typeArguments = ts.factory.createNodeArray() }: ts.TypeReferenceNode): string {
    const symbol = this.#symbolOf(typeName);
    const declaration = symbol.declarations![0]!;
    const name = typeName.getText();
    if (ts.isTypeParameterDeclaration(declaration)) {
      // In a function, a name such as `Value` says more than its default of `unknown`.
      const keepsName = ts.isFunctionLike(declaration.parent) && ts.isToken(declaration.default ?? declaration);
      const bound = declaration.constraint ?? (keepsName ? undefined : declaration.default);
      return bound ? this.#expand(symbol, bound) : name;
    }
    if (!isOurs(declaration)) {
      if (name === 'Readonly' || name === 'NoInfer') return this.#write(typeArguments[0]!);
      // Koa has a `Middleware` and a `Next` too.
      if (declaration.getSourceFile().fileName.includes('/@types/koa/')) return `Koa.${symbol.name}`;
      return typeArguments.length ? `${name}<${typeArguments.map((one) => this.#write(one)).join(', ')}>` : name;
    }
    if (!this.#exported.has(symbol) && ts.isTypeAliasDeclaration(declaration)) {
      if (name === 'Class') return name;
      if (name === 'Awaitable') return `${this.#write(typeArguments[0]!)} | Promise<${this.#write(typeArguments[0]!)}>`;
      const { type, typeParameters } = declaration;
      const namesExport = ts.isTypeReferenceNode(type) && this.#exported.has(this.#symbolOf(type.typeName));
      if (typeParameters && !namesExport) throw new Computed();
      const text = this.#expand(symbol, type);
      if (text.length <= MAX_INLINED) return text;
    }
    return this.#mention(symbol);
  }

  #mention(symbol: ts.Symbol): string {
    this.mentioned.add(symbol);
    return symbol.name;
  }

  #expand(symbol: ts.Symbol, node: ts.TypeNode): string {
    if (this.#expanding.has(symbol)) return symbol.name;
    this.#expanding.add(symbol);
    try {
      return this.#write(node);
    } finally {
      this.#expanding.delete(symbol);
    }
  }
}

function parse(type: string): ts.TypeNode {
  const [alias] = ts.createSourceFile('', `type T = ${type}`, ts.ScriptTarget.Latest, true).statements;
  return (alias as ts.TypeAliasDeclaration).type;
}

/** Puts a function type in parentheses, for use in a union. */
const asAlternative = (type: string) => (ts.isFunctionLike(parse(type)) ? `(${type})` : type);

/** Puts a union or a function type in parentheses, for use in an array or an intersection. */
const grouped = (type: string) => (ts.isUnionTypeNode(parse(type)) ? `(${type})` : asAlternative(type));

/** Gives each alternative of a long union a line of its own. */
export function wrapUnion(type: string, indent: string): string {
  const node = parse(type);
  if (type.length <= MAX_UNION || !ts.isUnionTypeNode(node)) return type;
  return node.types.map((one) => `\n${indent}| ${one.getText()}`).join('');
}
