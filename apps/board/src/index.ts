export { boardCommand } from './command.ts';
export { type Board, type BoardOptions, createBoard } from './create-board.ts';
export { type RunningBoard, type StartBoardOptions, startBoard } from './start-board.ts';
