// Keys of Session's internal members. They have their own file so that importing one does not load the class.

export const PREVIOUS_URL = Symbol.for('bothways.previousUrl');
export const FLASH_FORM = Symbol.for('bothways.flashForm');
export const STORED_TOKEN = Symbol.for('bothways.storedToken');
export const CONTENTS = Symbol.for('bothways.sessionContents');
export const JOIN = Symbol.for('bothways.joinSession');
export const ACCEPTS_TOKEN = Symbol.for('bothways.acceptsToken');
