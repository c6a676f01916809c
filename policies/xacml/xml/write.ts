export interface XmlNode {
  name: string;
  attributes: Record<string, string | undefined>;
  content: string | XmlNode[];
}

export function node(name: string, attributes: XmlNode['attributes'] = {}, content: XmlNode['content'] = []): XmlNode {
  return { name, attributes, content };
}

/** A wrapper that the schema allows only around something. */
export function unlessEmpty(name: string, children: XmlNode[]): XmlNode[] {
  return children.length > 0 ? [node(name, {}, children)] : [];
}

export function toXml(root: XmlNode): string {
  return `<?xml version="1.0" encoding="UTF-8"?>\n${write(root, '')}`;
}

function write({ name, attributes, content }: XmlNode, indent: string): string {
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escape(value)}"`,
  );
  const start = `${indent}<${name}${pairs.join('')}`;
  if (content.length === 0) return `${start}/>\n`;
  const inside =
    typeof content === 'string'
      ? escape(content)
      : `\n${content.map((child) => write(child, `${indent}  `)).join('')}${indent}`;
  return `${start}>${inside}</${name}>\n`;
}

/** XML has no way to write most control characters. */
function escape(text: string): string {
  return text
    .replace(/[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, '\uFFFD')
    .replace(/[&<>"\p{Cc}]/gu, (character) => `&#${character.charCodeAt(0)};`);
}
