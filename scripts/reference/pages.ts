import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Entry, type Item, type Member, ROOT, type Usage } from './api.js';
import { ENTRIES, SUBJECTS } from './contents.js';
import type { ts } from './typescript.js';

const NOTICE = '<!-- Generated from the source by `npm run docs`. Edit the JSDoc comments, not this file. -->';
const KINDS = ['class', 'function', 'constant', 'type'] as const;

/** The JSDoc tags that become sentences, and the words that start them. */
export const TAGS = { deprecated: '**Deprecated.** ', param: '', returns: 'Returns ', throws: 'Throws ' };

type Block = string | false | undefined;

/** Returns the Markdown of the reference, by path from the project's root. */
export function renderPages(entries: Entry[]): Record<string, string> {
  const pages = { 'docs/api.md': indexPage(entries) };
  const entryPages = entries.map((entry) => [
    `docs/reference/${fileOf(entry)}`,
    new EntryPage(entry, entries).render(),
  ]);
  return { ...pages, ...Object.fromEntries(entryPages) };
}

/** GitHub's anchor for a heading. */
export const anchorOf = (heading: string) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');

const lowerCase = (text: string) => text.toLowerCase();
const fileOf = ({ name }: Entry) => `${name.replace('bothways/', '')}.md`;
const readGuide = (name: string) => readFileSync(join(ROOT, 'docs', `${name}.md`), 'utf8');
const blocks = (...parts: Block[]) => parts.filter(Boolean).join('\n\n');
const code = (text: string) => (text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``);
// The manual's test runs blocks that are marked `ts`, and these are fragments.
const codeBlock = (text: string) => `\`\`\`typescript\n${text}\n\`\`\``;
const labelOf = ({ name, kind }: Item) => code(kind === 'function' ? `${name}()` : name);

function headingOf(item: Item): string {
  return { class: 'Class ', type: 'Type ', function: '', constant: '' }[item.kind] + labelOf(item);
}

function sorted(items: Item[]): Item[] {
  return items.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || a.name.localeCompare(b.name, 'en'));
}

function sectionsOf({ name, exports }: Entry) {
  if (name !== 'bothways') return [{ title: 'Exports', guides: [], items: sorted(exports) }];
  const subjectOf = (item: Item) => SUBJECTS.find(({ files }) => files.test(item.usages[0]!.source));
  return SUBJECTS.map((subject) => ({
    ...subject,
    items: sorted(exports.filter((item) => subjectOf(item) === subject)),
  }));
}

function contentsOf(entry: Entry, file: string): string {
  const link = (item: Item) => `[${labelOf(item)}](${file}#${anchorOf(headingOf(item))})`;
  const sections = sectionsOf(entry);
  if (sections.length === 1) return commaList('', sections[0]!.items.map(link));
  return sections.map(({ title, items }) => commaList(`- **${title}:** `, items.map(link), '  ')).join('\n');
}

/** Writes a sentence that lists the items, in lines of at most 120 characters. */
function commaList(start: string, items: string[], indent = ''): string {
  const lines = [start + items[0]];
  for (const item of items.slice(1)) {
    const last = lines.pop()!;
    lines.push(...(last.length + item.length < 118 ? [`${last}, ${item}`] : [`${last},`, indent + item]));
  }
  return `${lines.join('\n')}.`;
}

function guideLinks(guides: string[]): Block {
  const links = guides.map((name) => `[${/^# (.*)/m.exec(readGuide(name))![1]}](../${name}.md)`);
  return links.length > 0 && `In the manual: ${links.join(', ')}.`;
}

function indexPage(entries: Entry[]): string {
  const sections = entries.flatMap((entry) => [
    `## ${code(entry.name)}`,
    ENTRIES[entry.name]!.summary,
    contentsOf(entry, `reference/${fileOf(entry)}`),
  ]);
  const introduction = [
    'Every export, by import path, with the text that your editor shows on hover. The codes have a page of their own:',
    '[Errors and warnings](errors.md).',
    '',
    'Signatures are shortened. They leave out type arguments, and the types that the compiler infers from a pattern',
    'or a schema. `Class` stands for any class.',
  ];
  return `${blocks('# API reference', NOTICE, introduction.join('\n'), ...sections)}\n`;
}

class EntryPage {
  readonly #entry: Entry;
  readonly #links = new Map<ts.Symbol, string>();
  readonly #errorSections = readGuide('errors').split(/^## /m).slice(1);

  constructor(entry: Entry, entries: Entry[]) {
    this.#entry = entry;
    // This page comes last, so that a type which two entries export links to the nearer copy.
    for (const other of [...entries, entry]) {
      for (const item of [...other.exports, ...other.supporting]) {
        const file = other === entry ? '' : fileOf(other);
        this.#links.set(item.symbol, `[${labelOf(item)}](${file}#${anchorOf(headingOf(item))})`);
      }
    }
  }

  render(): string {
    const { name, supporting } = this.#entry;
    const { summary, guides } = ENTRIES[name]!;
    const section = (title: string, introduction: Block, items: Item[]) =>
      items.length > 0 && blocks(`## ${title}`, introduction, ...items.map((item) => this.#item(item)));
    return `${blocks(
      `# ${code(name)}`,
      NOTICE,
      `${summary} Part of the [API reference](../api.md).`,
      guideLinks(guides),
      contentsOf(this.#entry, ''),
      ...sectionsOf(this.#entry).map((one) => section(one.title, guideLinks(one.guides), one.items)),
      section('Supporting types', 'These appear in the signatures above, and cannot be imported.', sorted(supporting)),
    )}\n`;
  }

  #item(item: Item): string {
    const { name, kind, usages, members, inherited } = item;
    const prefix = { type: `type ${name} = `, constant: `const ${name}: `, class: '', function: '' }[kind];
    const ofKind = (...kinds: Member['kind'][]) => members.filter((member) => kinds.includes(member.kind));
    const inheritance = [...(usages[0]!.signature ? [] : inherited)].map(([owner, names]) =>
      commaList(`From ${owner.name === name ? 'the core ' : ''}${this.#links.get(owner)}: `, names.map(code)),
    );
    return blocks(
      `### ${headingOf(item)}`,
      ...usages.map((usage) => this.#usage(usage, prefix)),
      ...ofKind('constructor', 'call').flatMap((member) => member.usages.map((usage) => this.#usage(usage))),
      ...inheritance,
      ofKind('property')
        .map((member) => this.#property(member))
        .join('\n'),
      ...ofKind('method').map((member) => this.#method(member, name)),
    );
  }

  #method({ name, isStatic, isOptional, usages }: Member, owner: string): string {
    return blocks(
      `#### ${code(`${owner}${name.startsWith('[') ? '' : '.'}${name}()`)}${isOptional ? ' (optional)' : ''}`,
      ...usages.map((usage) => this.#usage(usage, isStatic ? 'static ' : '')),
    );
  }

  #property({ name, isStatic, isOptional, usages: [usage] }: Member): string {
    const label = `**${code(`${isStatic ? 'static ' : ''}${name}${isOptional ? '?' : ''}`)}**`;
    const { signature, mentions } = usage!;
    const isOneName = mentions.length === 1 && mentions[0]!.name === signature;
    const type = isOneName ? this.#links.get(mentions[0]!) : signature && code(signature);
    const description = this.#description(isOneName ? { ...usage!, mentions: [] } : usage!);
    return `- ${label}${type && ` (${type})`}:\n${description}`.replace(/\n(?!\n)/g, '\n  ');
  }

  #usage(usage: Usage, prefix = ''): string {
    return blocks(
      usage.signature && codeBlock((prefix + usage.signature).replaceAll(' \n', '\n')),
      this.#description(usage),
    );
  }

  #description({ text, tags, mentions }: Usage): string {
    const sentences = Object.entries(TAGS).flatMap(([tag, start]) =>
      (tags[tag] ?? []).map((rest) =>
        /\w $/.test(start) ? start + rest.replace(/^[A-Z](?=[a-z ])/, lowerCase) : start + rest,
      ),
    );
    const seeAlso = mentions.length > 0 ? `\nSee ${mentions.map((symbol) => this.#links.get(symbol)).join(', ')}.` : '';
    return blocks(
      this.#linkCodes(text) + seeAlso,
      this.#linkCodes(sentences.join('\n')),
      ...(tags.example ?? []).map(codeBlock),
    );
  }

  #linkCodes(text: string): string {
    return text.replace(/`(?:E|BOTHWAYS)_[A-Z_]+`/g, (quoted) => {
      const section = this.#errorSections.find((one) => one.includes(`\n| ${quoted} `));
      return section ? `[${quoted}](../errors.md#${anchorOf(section.split('\n')[0]!)})` : quoted;
    });
  }
}
