import { join, relative } from 'node:path';
import { isOurs, resolveAlias, SignatureWriter, wrapUnion } from './signatures.js';
import { ts } from './typescript.js';

export const ROOT = join(import.meta.dirname, '../..');

/** One declaration with its hover text. An overloaded function has one for each overload. */
export interface Usage {
  /** A call signature, the type of a property, or the definition of a type. Empty if there is none worth showing. */
  signature: string;
  text: string;
  /** The text of each JSDoc tag, by the tag's name. */
  tags: Partial<Record<string, string[]>>;
  /** The types of ours that the signature names. */
  mentions: ts.Symbol[];
  /** The file and line. */
  source: string;
}

export interface Member {
  name: string;
  kind: 'constructor' | 'call' | 'method' | 'property';
  isStatic: boolean;
  isOptional: boolean;
  usages: Usage[];
}

/** An export, or a type that is not exported but appears in the signature of one. */
export interface Item {
  symbol: ts.Symbol;
  name: string;
  kind: 'function' | 'class' | 'constant' | 'type';
  usages: Usage[];
  members: Member[];
  /** The names of the members that another export documents, by that export. */
  inherited: Map<ts.Symbol, string[]>;
}

/** An import path such as `bothways/koa`. */
export interface Entry {
  name: string;
  exports: Item[];
  /** The types that appear here first, and that no entry exports. */
  supporting: Item[];
}

export function compilerOptions(): ts.CompilerOptions {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), (path) => ts.sys.readFile(path));
  return ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options;
}

/** Reads the public API from the source of the entries that tsconfig.json lists under `paths`. */
export function readApi(): Entry[] {
  const options = compilerOptions();
  const files = Object.entries(options.paths!).map(([name, [file]]) => ({ name, file: join(ROOT, file!) }));
  const program = ts.createProgram({ rootNames: files.map(({ file }) => file), options });
  const checker = program.getTypeChecker();
  const entries = files.map(({ name, file }) => {
    const aliases = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
    return { name, aliases: aliases.map((alias) => ({ alias, symbol: resolveAlias(checker, alias) })) };
  });
  const exported = new Set(entries.flatMap(({ aliases }) => aliases.map(({ symbol }) => symbol)));
  const reader = new ItemReader(checker, exported);
  const seen = new Set(exported);

  return entries.map(({ name, aliases }) => {
    const items = aliases.map(({ alias, symbol }) => reader.read(symbol, alias.name, isTypeOnly(alias)));
    // The loop also visits the items that it appends.
    for (const item of items) {
      for (const symbol of usagesOf(item).flatMap(({ mentions }) => mentions)) {
        if (!seen.has(symbol)) items.push(reader.read(symbol, symbol.name, true));
        seen.add(symbol);
      }
    }
    return { name, exports: items.slice(0, aliases.length), supporting: items.slice(aliases.length) };
  });
}

export const usagesOf = (item: Item) => [...item.usages, ...item.members.flatMap(({ usages }) => usages)];

const isTypeOnly = (alias: ts.Symbol) => alias.declarations!.some(ts.isTypeOnlyImportOrExportDeclaration);

function isPublic(node: ts.Declaration): boolean {
  const name = ts.getNameOfDeclaration(node);
  // Symbols and names with a tilde are marks for the library or the compiler.
  if (name && /^(#|'~|\[(?!Symbol\.async))/.test(name.getText())) return false;
  if (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private) return false;
  return isOurs(node) && !ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal');
}

/** Leaves out the implementation of an overloaded function, and the setter that goes with a getter. */
function visible(declarations: readonly ts.Declaration[] = []): ts.Declaration[] {
  const hasBody = (node: ts.Declaration) => (node as ts.FunctionLikeDeclaration).body !== undefined;
  const isOverloaded = declarations.some((node) => ts.isFunctionLike(node) && !hasBody(node));
  const isHidden = (node: ts.Declaration) =>
    ts.isSetAccessor(node) ? declarations.some(ts.isGetAccessor) : isOverloaded && hasBody(node);
  return declarations.filter((node) => !isHidden(node) && isPublic(node));
}

class ItemReader {
  readonly #checker: ts.TypeChecker;
  readonly #exported: ReadonlySet<ts.Symbol>;

  constructor(checker: ts.TypeChecker, exported: ReadonlySet<ts.Symbol>) {
    this.#checker = checker;
    this.#exported = exported;
  }

  read(symbol: ts.Symbol, name: string, typeOnly: boolean): Item {
    const declarations = visible(symbol.declarations);
    const first = declarations[0];
    if (!first) throw new Error(`${name} is marked @internal, but the public API exports or names it.`);
    const isValue = !typeOnly && symbol.flags & ts.SymbolFlags.Value;
    const kind = !isValue ? 'type' : ts.isClassLike(first) ? 'class' : functionOf(first) ? 'function' : 'constant';
    const item: Item = { symbol, name, kind, usages: [], members: [], inherited: new Map() };
    item.usages = (kind === 'function' ? declarations.filter(functionOf) : [first]).map((node) =>
      this.#usage(node, name),
    );
    this.#addMembers(item, first);
    return item;
  }

  #addMembers(item: Item, declaration: ts.Declaration): void {
    const { symbol, name, kind, members } = item;
    const ownType = symbol.flags & ts.SymbolFlags.Type ? this.#checker.getDeclaredTypeOfSymbol(symbol) : undefined;
    const type = ownType ?? this.#checker.getTypeOfSymbol(symbol);
    if (!(type.flags & ts.TypeFlags.StructuredType)) return;
    // Of an exported union, only the alternatives that it spells out as objects have members to document.
    const isSpeltOut = (one: ts.Type) =>
      this.#exported.has(symbol) && one.getSymbol()?.declarations?.[0]?.parent.parent === declaration;
    const properties = (type.isUnion() ? type.types.filter(isSpeltOut) : [type]).flatMap((one) => one.getProperties());

    const addSignatures = (memberKind: Member['kind'], label: string, nodes: ts.Declaration[]) => {
      const usages = nodes.map((node) => this.#usage(node, label));
      if (usages.length) members.push({ name: label, kind: memberKind, isStatic: false, isOptional: false, usages });
    };
    if (ts.isInterfaceDeclaration(declaration)) {
      addSignatures('call', '', visible(declaration.members.filter(ts.isCallSignatureDeclaration)));
    }
    if (kind === 'class' && ts.isClassLike(declaration)) {
      addSignatures('constructor', `new ${name}`, visible(declaration.members.filter(ts.isConstructorDeclaration)));
    }
    const statics = kind === 'class' ? this.#checker.getTypeOfSymbol(symbol).getProperties() : [];
    for (const property of [...statics, ...properties]) {
      const declarations = visible(property.declarations);
      const first = declarations[0];
      if (!first) continue;
      const owner = this.#ownerOf(first);
      if (owner && owner !== symbol && this.#exported.has(owner)) {
        item.inherited.set(owner, [...(item.inherited.get(owner) ?? []), property.name]);
        continue;
      }
      const memberName = ts.getNameOfDeclaration(first)!.getText();
      const isMethod = functionOf(first) !== undefined;
      members.push({
        name: memberName,
        kind: isMethod ? 'method' : 'property',
        isStatic: statics.includes(property),
        isOptional: (property.flags & ts.SymbolFlags.Optional) !== 0,
        usages: (isMethod ? declarations : [first]).map((node) => this.#usage(node, memberName, item.symbol)),
      });
      if (ts.isPropertySignature(first)) members.push(...this.#nestedOptions(first));
    }
  }

  /** Lists the commented keys of an option that takes an object, with names such as `cache.lifetime`. */
  #nestedOptions({ name, type }: ts.PropertySignature): Member[] {
    const literals = [...(type && ts.isUnionTypeNode(type) ? type.types : [type!])].filter(ts.isTypeLiteralNode);
    return literals
      .flatMap(({ members }) => members.filter(commentOf))
      .map((key) => ({
        name: `${name.getText()}.${key.name!.getText()}`,
        kind: 'property',
        isStatic: false,
        isOptional: key.questionToken !== undefined,
        usages: [this.#usage(key, '')],
      }));
  }

  #ownerOf(member: ts.Declaration): ts.Symbol | undefined {
    const owner = ts.findAncestor(member, ts.isDeclarationStatement) as ts.DeclarationStatement | undefined;
    return owner?.name && this.#checker.getSymbolAtLocation(owner.name);
  }

  #usage(node: ts.Declaration, name: string, owner?: ts.Symbol): Usage {
    const writer = new SignatureWriter(this.#checker, this.#exported);
    const signature = signatureOf(node, name, writer);
    const comment = commentOf(node) ?? this.#inheritedComment(node, name, owner);
    const tags: Usage['tags'] = {};
    for (const tag of comment?.tags ?? []) (tags[tag.tagName.text] ??= []).push(textOf(tag));
    const file = node.getSourceFile();
    return {
      signature,
      text: textOf(comment),
      tags,
      mentions: [...writer.mentioned].filter((symbol) => signature.split(/\W+/).includes(symbol.name)),
      source: `${relative(ROOT, file.fileName)}:${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`,
    };
  }

  /** An editor shows the comment of the member that an uncommented one overrides or implements. */
  #inheritedComment(node: ts.Declaration, name: string, owner?: ts.Symbol): ts.JSDoc | undefined {
    if (!owner || !(ts.isClassLike(node.parent) || ts.isInterfaceDeclaration(node.parent))) return undefined;
    return (node.parent.heritageClauses ?? [])
      .flatMap(({ types }) => [...types])
      .flatMap((base) => this.#checker.getTypeAtLocation(base).getProperty(name)?.declarations ?? [])
      .map(commentOf)
      .find(Boolean);
  }
}

const commentOf = (node: ts.Node) => ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc);

/** A comment escapes the `@` of a decorator, which would start a tag. */
function textOf(node: ts.JSDoc | ts.JSDocTag | undefined): string {
  const text = ts.getTextOfJSDocComment(node?.comment) ?? '';
  const parameter = node && ts.isJSDocParameterTag(node) ? `\`${node.name.getText()}\`: ` : '';
  return parameter + text.replaceAll('\\@', '@').replace(/\{@link (.*?) ?\}/g, '`$1`');
}

/** Returns the function that a declaration is or holds. An optional callback counts as an option instead. */
function functionOf(node: ts.Declaration): ts.SignatureDeclaration | undefined {
  if (ts.isFunctionLike(node)) return ts.isAccessor(node) ? undefined : node;
  if (ts.isTypeAliasDeclaration(node)) return undefined;
  // `html.raw = (markup) => …`
  if (ts.isBinaryExpression(node.parent)) return ts.isArrowFunction(node.parent.right) ? node.parent.right : undefined;
  const { initializer, type, questionToken } = node as ts.PropertyDeclaration;
  if (type && ts.isFunctionTypeNode(type) && !questionToken) return type;
  return initializer && ts.isArrowFunction(initializer) ? initializer : undefined;
}

function signatureOf(node: ts.Declaration, name: string, writer: SignatureWriter): string {
  const callable = functionOf(node);
  if (callable) return writer.call(name, callable);
  if (ts.isClassLike(node)) return '';
  if (ts.isInterfaceDeclaration(node)) {
    const isDictionary = node.members.length > 0 && node.members.every(ts.isIndexSignatureDeclaration);
    return isDictionary ? writer.object(node.members) : '';
  }
  if (ts.isTypeAliasDeclaration(node))
    return ts.isTypeLiteralNode(node.type) ? '' : wrapUnion(writer.type(node.type) ?? '', '  ');
  const { type, questionToken, initializer } = node as ts.PropertyDeclaration;
  const asserted = initializer && ts.isAsExpression(initializer) && !ts.isConstTypeReference(initializer.type);
  const declared = type ?? (asserted ? initializer.type : undefined);
  return (declared ? writer.memberType({ type: declared, questionToken }) : writer.inferredType(node)) ?? '';
}
