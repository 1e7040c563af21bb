// The data is the default zone (territory "001") of each name in Unicode CLDR's windowsZones.
// Copyright © Unicode, Inc., under the Unicode License v3: https://www.unicode.org/license.txt
// A test compares it with the package cldr-core. docs/when.md says how to update it.
import zones from './windows-zones.json' with { type: 'json' };

const byName = new Map(Object.entries(zones).map(([name, zone]) => [keyOf(name), zone]));

/** The IANA name for a Windows name, such as "W. Europe Standard Time". */
export function fromWindowsName(name: string): string | undefined {
  return byName.get(keyOf(name));
}

function keyOf(name: string): string {
  return name.toLowerCase().replace(/\s/g, '');
}
